"""Holds all that is true only of PX4. `autopilot.py` is the way in."""
