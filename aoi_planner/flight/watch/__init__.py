"""Compares the flight with its mission. `flight_watch.py` is the way in."""
