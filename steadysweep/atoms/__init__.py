"""Real atoms: a model that is generated from an atom, its beams and its cell."""
