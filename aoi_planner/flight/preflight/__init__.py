"""Checks a vehicle against a plan before a flight, and changes nothing on it."""
