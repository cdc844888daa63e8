"""Control and data acquisition for a vehicle emissions test cell."""

__version__ = "0.1.0"
