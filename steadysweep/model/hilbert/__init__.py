"""The Hilbert space: its kinds of site, and operators on it as matrices."""
