"""Simulates a PX4 multicopter and holds an example site, so that a patrol can run without PX4."""
