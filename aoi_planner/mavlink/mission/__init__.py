"""Implements MAVLink's mission protocol, which moves missions and fences."""
