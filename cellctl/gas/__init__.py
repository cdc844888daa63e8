"""What the procedures that measure exhaust in bags share."""
