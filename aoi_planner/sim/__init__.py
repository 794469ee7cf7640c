"""Stand-ins for a real drone and a real site."""
