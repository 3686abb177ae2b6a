"""Replaces the random variables of an average by as few as the Lindbladian can tell apart."""
