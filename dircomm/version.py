"""The release of dircomm."""

__version__ = "0.1.0"
