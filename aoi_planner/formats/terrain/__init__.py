"""Holds the parts of the reader of terrain, which `formats/terrain_file.py` puts together."""
