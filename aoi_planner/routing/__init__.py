"""Travel-time matrix in, visiting order out. No geography, no I/O."""
