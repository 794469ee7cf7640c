"""Holds what every other folder may use: errors, settings, geodesy and optional libraries."""
