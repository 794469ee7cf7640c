"""The search for a cycle of several loops."""
