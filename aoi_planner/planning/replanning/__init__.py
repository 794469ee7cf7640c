"""Keeps the devices' last positions and the live settings, and decides when to plan again."""
