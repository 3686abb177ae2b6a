"""The grid of a sweep, its chunks, and the workers and checkpoints that serve them."""
