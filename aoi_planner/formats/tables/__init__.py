"""Reads devices from CSV, Excel and YAML, and writes timetables."""
