"""The figures, shared by the reports and the Python API."""
