"""Defines the values that planning and flying share, such as devices, zones, plans and ages."""
