"""An atom's equations, with the responses to weak beams, cut into their smallest parts."""
