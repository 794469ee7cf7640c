"""`python -m aoi_planner` is the `aoi-planner` command."""

from aoi_planner.cli.main import main

raise SystemExit(main())
