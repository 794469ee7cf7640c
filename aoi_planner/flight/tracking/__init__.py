"""Follows the vehicle through a mission, and counts its laps and visits."""
