"""Draws plans and flights as pictures."""
