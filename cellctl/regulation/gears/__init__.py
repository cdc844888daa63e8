"""Gear and clutch for every second (GTR 15 Annex 2, as drafted in July 2019)."""
