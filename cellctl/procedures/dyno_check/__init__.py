"""Checking the dynamometer with no vehicle on it (GTR 15 Annex 5 §2.4)."""
