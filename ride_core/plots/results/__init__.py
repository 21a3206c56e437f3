"""Figures of the results that the Python API returns. The reports show them too."""
