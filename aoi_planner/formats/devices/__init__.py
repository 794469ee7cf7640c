"""Turns the records that any reader yields into devices with ids and positions."""
