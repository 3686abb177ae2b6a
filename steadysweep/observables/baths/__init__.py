"""What is read from a model with baths, and the flows into them."""
