"""Turns a matrix of travel times into a visiting order. It knows no geography and does no I/O."""
