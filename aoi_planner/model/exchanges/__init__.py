"""Decides when data has moved, from when the vehicle was in range and what its payload says."""
