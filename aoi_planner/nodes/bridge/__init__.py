"""Holds the bridge node, which flies the planner's plans over MAVLink."""
