"""Keeps the devices' last known positions, and decides when to plan again."""
