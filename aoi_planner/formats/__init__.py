"""Reads and writes the files that users exchange with the planner, and its own documents.

`device_file.py` reads devices, `fence_file.py` reads zones, and `export.py` writes plans. The
formats themselves are in `geo/`, `missions/`, `tables/`, `zones/` and `documents/`.

To add an input format:

1. Write a function that returns the file's entries as `Records` (see `devices/records.py`), in a
   module of the folder that fits. `geo/gpx.py` is a short example. It only collects text:
   `devices/` then finds the ids, positions and holds.
2. In `source.py`, add a member to `Kind`, and recognise the format in `_parsed` (text or XML),
   `_json`, `_unpacked` (zip) or `open_source` (other binary files). Remove it from `unread.py` if
   it is there.
3. In `device_file.py`, map that kind to the function in `_records`.
4. If the format can hold zones, write a function in `zones/` that yields `Feature`s, and enter it
   in `_layers` of `fence_file.py`. Name it in `ZONE_FORMATS` and in `docs/zones.md`. If it holds
   only zones, step 3 is to refuse it as a device file.

To add an export format:

1. Write a function that turns a `Plan` into text or bytes, or a `Mission` into text.
2. In `export.py`, enter it under its extension in `_PLANS` or `_MISSIONS`.

In both cases, name the format in the help text in `cli/parser.py` and in `docs/files.md`, and add a
test under `test/formats/`.
"""
