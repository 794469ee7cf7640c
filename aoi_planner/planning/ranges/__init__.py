"""Serves devices from as far away as their radios reach."""
