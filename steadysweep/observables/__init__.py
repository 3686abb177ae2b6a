"""A file for each kind of observable: how it is written, its value and its error."""
