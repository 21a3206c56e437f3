"""The release, and the version of the format of what it writes."""

__version__ = "0.3.0"
FORMAT_VERSION = 1
