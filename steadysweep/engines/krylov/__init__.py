"""The Krylov engine."""
