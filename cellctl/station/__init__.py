"""Puts the parts together: the cell process, and the import of other systems' logs."""
