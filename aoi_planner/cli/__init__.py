"""The `aoi-planner` commands."""
