"""Missions, their transfer and the vehicle supervisor. Only the link does I/O."""
