"""YAML text to nodes, which keep every value as text with its line and column."""
