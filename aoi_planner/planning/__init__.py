"""Turns a site into a plan. It does no I/O, and `planner.py` is the way in."""
