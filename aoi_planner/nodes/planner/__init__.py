"""Holds the planner node, which turns device positions into routes and ages."""
