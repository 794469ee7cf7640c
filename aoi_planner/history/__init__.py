"""Keeps each device's true age through restarts, and writes the patrol's history.

Start at `patrol_log.py`, which does no I/O. `history_file.py` is the SQLite file, whose tables are
in `schema.sql`.
"""
