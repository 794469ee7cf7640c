"""Reads and writes the mission files of ground stations."""
