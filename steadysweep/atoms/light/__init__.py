"""What the atoms do to the light that crosses them."""
