"""Decides who is in control of the vehicle, and carries out the operator's requests."""
