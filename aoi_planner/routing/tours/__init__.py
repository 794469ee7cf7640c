"""The search for one loop, as a round trip on the split graph."""
