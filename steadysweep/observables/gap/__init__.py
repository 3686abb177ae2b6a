"""The gap: the slowest decay among all the modes of the Lindbladian, and its derivatives."""
