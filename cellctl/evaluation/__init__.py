"""A run file into checks and results. It reads nothing but that file."""
