"""Reads the zones of each format. `fence_file.py` chooses the reader.

The formats of maps and of aviation give `Feature`s, which `features.py` turns into zones by the
same rules for all of them. The fences of ground stations give zones directly.
"""
