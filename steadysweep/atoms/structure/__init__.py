"""An atom in its apparatus: sublevels, beams, frames, and the terms of its motion."""
