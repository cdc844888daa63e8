"""One physical model of the cell, behind devices that speak the real ones' bytes."""
