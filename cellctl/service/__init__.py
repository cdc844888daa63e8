"""The socket API between the cell process and its displays, and a client for it."""
