"""Searches for the best single loop, as a round trip on the split graph."""
