"""From a Config to fixed matrices times scalar coefficients."""
