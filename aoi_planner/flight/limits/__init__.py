"""Reads the vehicle's fence and parameters, and checks missions against them."""
