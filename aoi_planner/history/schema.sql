-- Version 1 of the history. docs/history.md explains it.
-- Each time_s, and each column that names a moment, is in seconds since 1970-01-01 UTC.

CREATE TABLE patrol (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    began_s REAL NOT NULL,
    time_s REAL NOT NULL,
    memory TEXT NOT NULL
);

CREATE TABLE ages (
    device TEXT PRIMARY KEY,
    oldest_s REAL NOT NULL,
    since_s REAL NOT NULL,
    carrier TEXT NOT NULL,
    is_known INTEGER NOT NULL,
    is_removed INTEGER NOT NULL,
    memory TEXT NOT NULL
);

CREATE TABLE visits (
    time_s REAL NOT NULL,
    device TEXT NOT NULL,
    vehicle TEXT NOT NULL,
    is_estimated INTEGER NOT NULL,
    PRIMARY KEY (time_s, device, vehicle)
) WITHOUT ROWID;

CREATE TABLE misses (
    time_s REAL NOT NULL,
    device TEXT NOT NULL,
    vehicle TEXT NOT NULL,
    in_a_row INTEGER NOT NULL,
    PRIMARY KEY (time_s, device, vehicle)
) WITHOUT ROWID;

CREATE TABLE deliveries (
    time_s REAL NOT NULL,
    device TEXT NOT NULL,
    vehicle TEXT NOT NULL,
    age_s REAL NOT NULL,
    waited_s REAL NOT NULL,
    is_known INTEGER NOT NULL,
    is_overdue INTEGER NOT NULL,
    carrier TEXT NOT NULL,
    PRIMARY KEY (time_s, device, vehicle)
) WITHOUT ROWID;

CREATE TABLE devices (
    time_s REAL NOT NULL,
    device TEXT NOT NULL,
    change TEXT NOT NULL,
    lat REAL NOT NULL,
    lon REAL NOT NULL,
    kind TEXT NOT NULL,
    hold_s REAL,
    range_m REAL,
    age_limit_s REAL,
    overdue_s REAL,
    vehicle TEXT NOT NULL,
    predicted_s REAL,
    left_out TEXT NOT NULL
);
CREATE INDEX devices_by_time ON devices (time_s);
CREATE INDEX devices_by_device ON devices (device, time_s);

CREATE TABLE states (
    time_s REAL NOT NULL,
    vehicle TEXT NOT NULL,
    state TEXT NOT NULL,
    cause TEXT NOT NULL,
    trouble TEXT NOT NULL
);
CREATE INDEX states_by_time ON states (time_s);

CREATE TABLE plans (
    time_s REAL NOT NULL,
    id TEXT NOT NULL,
    algorithm TEXT NOT NULL,
    mai_s REAL NOT NULL,
    worst_age_ratio REAL,
    landing_s REAL NOT NULL,
    routes TEXT NOT NULL
);
CREATE INDEX plans_by_time ON plans (time_s);

CREATE TABLE flights (
    time_s REAL NOT NULL,
    vehicle TEXT NOT NULL,
    aircraft TEXT NOT NULL,
    takeoff_lat REAL,
    takeoff_lon REAL,
    duration_s REAL NOT NULL,
    landing_lat REAL NOT NULL,
    landing_lon REAL NOT NULL,
    distance_m REAL NOT NULL,
    height_m REAL NOT NULL,
    takeoff_battery_pct REAL,
    landing_battery_pct REAL,
    has_gaps INTEGER NOT NULL,
    ending TEXT NOT NULL,
    PRIMARY KEY (time_s, vehicle)
);

CREATE TABLE notes (
    time_s REAL NOT NULL,
    kind TEXT NOT NULL,
    text TEXT NOT NULL,
    skipped_s REAL NOT NULL
);
CREATE INDEX notes_by_time ON notes (time_s);
