"""Reads and writes the formats of mapping programs: GeoJSON, KML and GPX."""
