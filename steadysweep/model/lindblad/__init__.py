"""The Lindblad master equation, as linear equations for the steady state."""
