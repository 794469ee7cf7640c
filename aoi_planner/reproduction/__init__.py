"""Repeats the experiment of the paper that the model comes from."""
