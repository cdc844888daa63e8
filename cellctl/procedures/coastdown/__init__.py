"""Setting the dynamometer by coastdown (GTR 15 Annex 4 §7, §8.1)."""
