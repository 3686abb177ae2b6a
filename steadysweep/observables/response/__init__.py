"""The linear response to a modulated parameter."""
