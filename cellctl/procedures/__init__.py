"""The shipped procedures, a folder each. Its `declaration.py` says all that cellctl knows of it."""
