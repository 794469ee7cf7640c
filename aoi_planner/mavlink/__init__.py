"""Speaks the MAVLink protocol. It knows no plan, and depends on no particular autopilot."""
