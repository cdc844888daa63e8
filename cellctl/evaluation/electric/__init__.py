"""Judges the tests of GTR 15 Annex 8."""
