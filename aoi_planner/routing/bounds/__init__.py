"""Computes lower bounds on the MAI. None of them relies on the triangle inequality."""
