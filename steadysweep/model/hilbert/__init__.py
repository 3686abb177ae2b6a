"""The Hilbert space, and operators on it as matrices. The kinds of space are in `spaces/`."""
