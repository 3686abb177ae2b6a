"""The constants of the alkali atoms: a table for the D lines, and ARC for all other levels."""
