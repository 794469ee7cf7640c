"""Turns what a vehicle does into events for the history, and keeps them until they are stored."""
