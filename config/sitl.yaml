# PX4 SITL. Every parameter is listed in docs/ros.md.

/**/aoi_planner:
  ros__parameters:
    # The site publisher reports every device again, so there is nothing to keep.
    state_file: ""

/**/aoi_mavlink_bridge:
  ros__parameters:
    # Where PX4 SITL sends its companion link.
    connection: udpin:127.0.0.1:14540
    # This port may as well lead to a real drone, so the start is left to vehicle/start.
    auto_start: false
    # With auto_start, a simulation starts whenever it is ready, even if it has flown before.
    auto_start_timeout_s: 0.0
    auto_start_after_landing: true

/**/aoi_site_publisher:
  ros__parameters:
    # A device is carried off every 10 simulated minutes, unless this sets a period in real
    # seconds. 0 leaves it to site/move.
    # move_period_s: 0.0
    move_distance_m: 150.0
