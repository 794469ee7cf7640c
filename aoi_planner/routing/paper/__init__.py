"""Implements the algorithms of the paper that the model comes from (arXiv 2505.14968)."""
