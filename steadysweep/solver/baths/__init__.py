"""Steady states under baths, in the eigenbasis of the Hamiltonian at each point."""
