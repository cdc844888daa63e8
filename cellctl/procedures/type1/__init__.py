"""The Type 1 emission test (GTR 15 Annex 6; UN R83 Annex 4a)."""
