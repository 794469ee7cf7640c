"""Plans for several vehicles: their pads and layers, their number, and who can fly."""
