"""Flies a plan on one vehicle. `session.py` is the way in, and the only file that does I/O."""
