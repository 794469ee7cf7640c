"""Lower bounds on the MAI. None relies on the triangle inequality."""
