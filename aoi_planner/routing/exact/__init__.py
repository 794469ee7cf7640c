"""Finds routes that are proven optimal."""
