"""Checks each mission before it is written or exported. `gate.py` is the way in."""
