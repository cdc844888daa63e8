"""The journal that a run is written to, and the HDF5 run file that is built from it."""
