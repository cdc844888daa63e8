"""The two windows. Each is its own process, and knows the cell only through the service."""
