"""Baths and leads, which act between the eigenstates of the Hamiltonian (Bloch-Redfield)."""
