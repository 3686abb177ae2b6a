"""What is read from the density matrix as a whole: its parts, entanglement and phase space."""
