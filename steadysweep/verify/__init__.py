"""The one place that decides whether a value stands, and words the warnings."""
