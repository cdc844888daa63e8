"""Transports, protocols and one module a device. Nothing here knows of tests or of simulation."""
