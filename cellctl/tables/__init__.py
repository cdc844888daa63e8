"""One reader for every table that users bring: logs, cycles, curves and coastdowns."""
