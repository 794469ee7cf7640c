"""Keeps the mission on the vehicle in line with the plan."""
