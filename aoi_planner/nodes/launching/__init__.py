"""Holds the arguments and the actions from which the launch files are put together."""
