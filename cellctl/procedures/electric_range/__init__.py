"""The range test of an electric car or a plug-in hybrid (GTR 15 Annex 8)."""
