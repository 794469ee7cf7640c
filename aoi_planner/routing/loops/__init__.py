"""Searches for a cycle of several loops, that is, one with drop-offs."""
