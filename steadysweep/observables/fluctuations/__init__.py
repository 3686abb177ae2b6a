"""Correlations in frequency and in time, and the statistics of counts."""
