"""A Result to and from HDF5, tables and plots. Nothing here solves anything."""
