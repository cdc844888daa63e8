"""Puts the simulators behind a cell's wires."""
