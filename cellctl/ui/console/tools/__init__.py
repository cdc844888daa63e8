"""What the terminal does, as forms."""
