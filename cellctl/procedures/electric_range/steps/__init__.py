"""What the cell does in a range test."""
