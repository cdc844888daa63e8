"""Holds each channel that a result rests on against what else the file knows. See docs/cross-checks.md."""
