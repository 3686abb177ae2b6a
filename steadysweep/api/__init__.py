"""The functions and classes of the Python interface. `steadysweep` itself exports them."""
