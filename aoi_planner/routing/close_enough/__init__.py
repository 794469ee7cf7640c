"""Finds routes that only have to come close enough to each device: into a disc around it."""
