"""Runs the `aoi-planner` command as `python -m aoi_planner`."""

from aoi_planner.cli.main import main

raise SystemExit(main())
