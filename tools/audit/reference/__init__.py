"""The right values. Nothing in this package comes from steadysweep."""
