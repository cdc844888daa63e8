"""The cell process: its devices, and one run after another. It knows no kind of bench."""
