"""Times a study beside the usual ways to a steady state."""
