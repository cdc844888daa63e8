"""Judges a range test from its run file."""
