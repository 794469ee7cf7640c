"""Holds the nodes that run only in a simulation."""
