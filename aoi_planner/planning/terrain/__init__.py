"""Gives routes their heights over terrain, and chooses the ways between stops for it."""
