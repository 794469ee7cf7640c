"""Implements the `aoi-planner` command line, as a thin layer over the rest of the package.

`parser.py` declares the commands and their arguments. Each command has a module of the same name,
whose `run` function is called by `main.py`.
"""
