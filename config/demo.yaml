# The built-in simulated vehicle. Every parameter is listed in docs/ros.md.
# The launch file chooses the connection and starts the vehicle.

/**/aoi_planner:
  ros__parameters:
    # The site publisher reports every device again, so there is nothing to keep.
    state_file: ""

/**/aoi_mavlink_bridge:
  ros__parameters:
    # No battery to run out.
    laps: 10000
    # A simulation on a slow machine starts however long it takes to get ready.
    auto_start_timeout_s: 0.0

/**/aoi_site_publisher:
  ros__parameters:
    # A device is carried off every 10 simulated minutes, unless this sets a period in real
    # seconds. 0 leaves it to site/move.
    # move_period_s: 0.0
    move_distance_m: 150.0
