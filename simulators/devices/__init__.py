"""One module a simulated device. Each keeps its own map, apart from the drivers' profiles."""
