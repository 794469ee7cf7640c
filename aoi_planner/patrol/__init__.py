"""Devices, geodesy, flight time, plans and ages. No I/O."""
