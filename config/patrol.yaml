# A real drone. Copy this file, edit it, and pass it as config:=FILE.
# Every parameter is listed in docs/ros.md. The values here are the defaults.

/**/aoi_planner:
  ros__parameters:
    # Devices known in advance, in any format of docs/files.md. More may report on devices/fix.
    devices_file: ""
    # The server, unless the file has an entry with the id "server".
    # server_latitude: 47.397742
    # server_longitude: 8.545594

    algorithm: auto
    # How old the data may get (docs/age-limits.md), such as "flood=20min,6h". A device's own
    # age_limit comes first. With no limit at all, the stalest data is kept as fresh as possible.
    age_limit_s: ""
    # PX4 silently caps this at MPC_XY_VEL_MAX.
    speed_mps: 10.0
    # Above the takeoff point: clear the highest ground on every leg. With a raster of elevations
    # (docs/terrain.md), it is the least height above the ground, and the ceiling is the most.
    altitude_m: 30.0
    terrain_file: ""
    ceiling_m: 120.0
    # Time over each device and over the server, for the exchange of data.
    hold_s: 1.0
    # How far along the ground the devices are heard (docs/ranges.md). 0 flies over each.
    range_m: 0.0
    # A file of no-fly zones or a list of them, in any format of docs/zones.md, and how far to keep
    # from the zones. The files are read again whenever they change.
    fence_file: ""
    margin_m: 10.0
    # The usable flight time of one battery, without its reserve. 0 never lands for a swap.
    endurance_s: 0.0
    swap_time_s: 60.0
    # Smaller changes of a device's position count as GPS jitter.
    move_threshold_m: 10.0
    # Device positions survive restarts here. "auto" is one file per site under ROS_HOME.
    state_file: auto
    # The ages and the history, for aoi-planner report. auto is a file beside the state file.
    history_file: auto

/**/aoi_mavlink_bridge:
  ros__parameters:
    # For a cable or a radio: serial:/dev/serial/by-id/<name>:57600
    connection: udpin:127.0.0.1:14540
    # true arms the drone as soon as it is ready. Leave it false near people.
    # It lapses after the timeout, and never flies a drone that has landed from our mission.
    auto_start: false
    auto_start_timeout_s: 300.0
    # The mission returns home after this many cycles, even if this computer dies.
    # Without an endurance, set it to what one battery can fly.
    laps: 100
    # The flight ends at the server if the next loop would leave less in the battery.
    battery_reserve_pct: 15.0
    # true replaces the vehicle's fence by the zones.
    upload_fence: false
    # Most PX4 boards hold no more, and PX4 does not tell.
    max_items: 500
    # MAVLink 2 signing, and a log of all traffic. Empty is off.
    signing_key_file: ""
    tlog_file: ""
