PRAGMA application_id = 1097812328;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE ages (
    device TEXT PRIMARY KEY,
    oldest_s REAL NOT NULL,
    since_s REAL NOT NULL,
    carrier TEXT NOT NULL,
    is_known INTEGER NOT NULL,
    is_removed INTEGER NOT NULL,
    memory TEXT NOT NULL
);
INSERT INTO "ages" VALUES('b',1805674240.0,1805674300.0,'',1,0,'{"name": "b", "terms": {"lat": 47.39954088989892, "lon": 8.547581092545675, "kind": "", "hold_s": null, "range_m": null, "age_limit_s": 300.0, "overdue_s": 300.0, "vehicle": "uav1", "predicted_s": 140.08358337025936, "left_out": ""}, "age": {"known_s": 0.0, "visits": 3, "deliveries": 3, "visited_s": 640.0, "loads": [], "stranded": [], "deliveries_a_cycle": 1, "peaks_s": [560.0]}, "clock": "uav1", "since_s": 700.0, "tightest_s": 300.0, "unknown_before_s": -Infinity, "gap_s": 93.38905557997015, "misses": 4, "is_removed": false}');
INSERT INTO "ages" VALUES('c',1805674750.0,1805674790.0,'',1,0,'{"name": "c", "terms": {"lat": 47.39774198277973, "lon": 8.547581024912294, "kind": "", "hold_s": null, "range_m": null, "age_limit_s": 300.0, "overdue_s": 300.0, "vehicle": "uav1", "predicted_s": 114.23631947600428, "left_out": ""}, "age": {"known_s": 0.0, "visits": 7, "deliveries": 7, "visited_s": 1150.0, "loads": [], "stranded": [], "deliveries_a_cycle": 1, "peaks_s": [140.0]}, "clock": "uav1", "since_s": 1190.0, "tightest_s": 300.0, "unknown_before_s": -Infinity, "gap_s": 93.38905557997015, "misses": 0, "is_removed": false}');
INSERT INTO "ages" VALUES('a',1805674710.0,1805674790.0,'uav1',1,0,'{"name": "a", "terms": {"lat": 47.39954090711994, "lon": 8.545594, "kind": "", "hold_s": null, "range_m": null, "age_limit_s": 300.0, "overdue_s": 300.0, "vehicle": "uav1", "predicted_s": 160.93084726389753, "left_out": ""}, "age": {"known_s": 0.0, "visits": 8, "deliveries": 7, "visited_s": 1210.0, "loads": [["uav1", 1110.0]], "stranded": [], "deliveries_a_cycle": 1, "peaks_s": [180.0]}, "clock": "uav1", "since_s": 1190.0, "tightest_s": 300.0, "unknown_before_s": -Infinity, "gap_s": 93.38905557997015, "misses": 0, "is_removed": false}');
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
INSERT INTO "deliveries" VALUES(1805673700.0,'a','uav1',100.0,100.0,1,0,'');
INSERT INTO "deliveries" VALUES(1805673700.0,'b','uav1',100.0,100.0,1,0,'');
INSERT INTO "deliveries" VALUES(1805673700.0,'c','uav1',100.0,100.0,1,0,'');
INSERT INTO "deliveries" VALUES(1805673800.0,'a','uav1',180.0,100.0,1,0,'');
INSERT INTO "deliveries" VALUES(1805673800.0,'b','uav1',160.0,100.0,1,0,'');
INSERT INTO "deliveries" VALUES(1805673800.0,'c','uav1',140.0,100.0,1,0,'');
INSERT INTO "deliveries" VALUES(1805674300.0,'a','uav1',580.0,500.0,1,1,'');
INSERT INTO "deliveries" VALUES(1805674300.0,'b','uav1',560.0,500.0,1,1,'');
INSERT INTO "deliveries" VALUES(1805674300.0,'c','uav1',540.0,500.0,1,1,'');
INSERT INTO "deliveries" VALUES(1805674490.0,'a','uav1',270.0,190.0,1,0,'');
INSERT INTO "deliveries" VALUES(1805674490.0,'c','uav1',230.0,190.0,1,0,'');
INSERT INTO "deliveries" VALUES(1805674590.0,'a','uav1',180.0,100.0,1,0,'');
INSERT INTO "deliveries" VALUES(1805674590.0,'c','uav1',140.0,100.0,1,0,'');
INSERT INTO "deliveries" VALUES(1805674690.0,'a','uav1',180.0,100.0,1,0,'');
INSERT INTO "deliveries" VALUES(1805674690.0,'c','uav1',140.0,100.0,1,0,'');
INSERT INTO "deliveries" VALUES(1805674790.0,'a','uav1',180.0,100.0,1,0,'');
INSERT INTO "deliveries" VALUES(1805674790.0,'c','uav1',140.0,100.0,1,0,'');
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
INSERT INTO "devices" VALUES(1805673600.0,'a','added',4.73995409071199418332e+01,8.545594,'',NULL,NULL,300.0,300.0,'uav1',1.60930847263897533134e+02,'');
INSERT INTO "devices" VALUES(1805673600.0,'b','added',4.73995408898989225568e+01,8.54758109254567521873e+00,'',NULL,NULL,300.0,300.0,'uav1',1.40083583370259361806e+02,'');
INSERT INTO "devices" VALUES(1805673600.0,'c','added',4.73977419827797277198e+01,8.54758102491229365682e+00,'',NULL,NULL,300.0,300.0,'uav1',1.14236319476004283051e+02,'');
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
INSERT INTO "flights" VALUES(1805673600.0,'uav1','system 1',47.397742,8.545594,700.0,47.397742,8.545594,2100.0,30.0,100.0,79.0,0,'the last lap is over');
INSERT INTO "flights" VALUES(1805674390.0,'uav1','system 1',47.397742,8.545594,420.0,47.397742,8.545594,2900.0,30.0,100.0,71.0,0,'');
CREATE TABLE misses (
    time_s REAL NOT NULL,
    device TEXT NOT NULL,
    vehicle TEXT NOT NULL,
    in_a_row INTEGER NOT NULL,
    PRIMARY KEY (time_s, device, vehicle)
) WITHOUT ROWID;
INSERT INTO "misses" VALUES(1805674430.0,'b','uav1',1);
INSERT INTO "misses" VALUES(1805674530.0,'b','uav1',2);
INSERT INTO "misses" VALUES(1805674630.0,'b','uav1',3);
INSERT INTO "misses" VALUES(1805674730.0,'b','uav1',4);
CREATE TABLE notes (
    time_s REAL NOT NULL,
    kind TEXT NOT NULL,
    text TEXT NOT NULL,
    skipped_s REAL NOT NULL
);
INSERT INTO "notes" VALUES(1805673600.0,'planner started','',0.0);
INSERT INTO "notes" VALUES(1805674390.0,'planner started','after 90 s, with a restart of the computer',0.0);
CREATE TABLE patrol (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    began_s REAL NOT NULL,
    time_s REAL NOT NULL,
    memory TEXT NOT NULL
);
INSERT INTO "patrol" VALUES(1,1805673600.0,1805674810.0,'{"clock": {"reading": ["1", 450.0, 1805674810.0, false, true, null], "now_s": 1210.0, "utc_s": 1805674810.0, "outage": [["0", 800.0, 1805674300.0, false, true, null], 700.0, true]}, "vehicles": {"uav1": {"clock": {"lead_s": 0.0, "ahead_s": 0.0, "booted_s": -60.0, "runs": {"d31a90d3763d218b": {"offset_s": -5000.0, "latest_s": 5700.0, "heard": 16}, "50ca96a5b338feb6": {"offset_s": 790.0, "latest_s": 420.0, "heard": 19}}}, "flight": [[1805674390.0, "uav1", "system 1", 47.397742, 8.545594, 420.0, 47.397742, 8.545594, 2900.0, 30.0, 100.0, 71.0, false, ""], 790.0], "run": "50ca96a5b338feb6", "state": [790.0, "flying", "", ""], "held_up_s": 200.0, "seen_s": 1210.0, "silent_utc_s": null}}, "misses": {"b": {"step": 2, "misses": 4, "visits": 0, "visited_s": -Infinity, "missed_s": 1130.0}}, "outage": {"ended_s": {"uav1": 790.0}, "runs": ["d31a90d3763d218b"], "was_known": {"a": true, "b": true, "c": true}, "is_doubted": false}, "plan": [1805674390.0, "7fe89c64", "tsp", 160.93084726389753, null, 0.0, "{}"], "cycle_s": 93.38905557997015}');
CREATE TABLE plans (
    time_s REAL NOT NULL,
    id TEXT NOT NULL,
    algorithm TEXT NOT NULL,
    mai_s REAL NOT NULL,
    worst_age_ratio REAL,
    landing_s REAL NOT NULL,
    routes TEXT NOT NULL
);
INSERT INTO "plans" VALUES(1805673600.0,'7fe89c64','tsp',1.60930847263897533134e+02,NULL,0.0,'{"uav1": ["server", "a", "b", "c"]}');
CREATE TABLE states (
    time_s REAL NOT NULL,
    vehicle TEXT NOT NULL,
    state TEXT NOT NULL,
    cause TEXT NOT NULL,
    trouble TEXT NOT NULL
);
INSERT INTO "states" VALUES(1805673600.0,'uav1','no_bridge','','');
INSERT INTO "states" VALUES(1805673600.0,'uav1','flying','','');
INSERT INTO "states" VALUES(1805673800.0,'uav1','paused','holding at the operator''s request','');
INSERT INTO "states" VALUES(1805674200.0,'uav1','flying','','');
INSERT INTO "states" VALUES(1805674300.0,'uav1','no_bridge','','');
INSERT INTO "states" VALUES(1805674390.0,'uav1','flying','','');
CREATE TABLE visits (
    time_s REAL NOT NULL,
    device TEXT NOT NULL,
    vehicle TEXT NOT NULL,
    is_estimated INTEGER NOT NULL,
    PRIMARY KEY (time_s, device, vehicle)
) WITHOUT ROWID;
INSERT INTO "visits" VALUES(1805673620.0,'a','uav1',0);
INSERT INTO "visits" VALUES(1805673640.0,'b','uav1',0);
INSERT INTO "visits" VALUES(1805673660.0,'c','uav1',0);
INSERT INTO "visits" VALUES(1805673700.0,'server','uav1',0);
INSERT INTO "visits" VALUES(1805673720.0,'a','uav1',0);
INSERT INTO "visits" VALUES(1805673740.0,'b','uav1',0);
INSERT INTO "visits" VALUES(1805673760.0,'c','uav1',0);
INSERT INTO "visits" VALUES(1805673800.0,'server','uav1',0);
INSERT INTO "visits" VALUES(1805674220.0,'a','uav1',0);
INSERT INTO "visits" VALUES(1805674240.0,'b','uav1',0);
INSERT INTO "visits" VALUES(1805674260.0,'c','uav1',0);
INSERT INTO "visits" VALUES(1805674300.0,'server','uav1',0);
INSERT INTO "visits" VALUES(1805674410.0,'a','uav1',0);
INSERT INTO "visits" VALUES(1805674450.0,'c','uav1',0);
INSERT INTO "visits" VALUES(1805674490.0,'server','uav1',0);
INSERT INTO "visits" VALUES(1805674510.0,'a','uav1',0);
INSERT INTO "visits" VALUES(1805674550.0,'c','uav1',0);
INSERT INTO "visits" VALUES(1805674590.0,'server','uav1',0);
INSERT INTO "visits" VALUES(1805674610.0,'a','uav1',0);
INSERT INTO "visits" VALUES(1805674650.0,'c','uav1',0);
INSERT INTO "visits" VALUES(1805674690.0,'server','uav1',0);
INSERT INTO "visits" VALUES(1805674710.0,'a','uav1',0);
INSERT INTO "visits" VALUES(1805674750.0,'c','uav1',0);
INSERT INTO "visits" VALUES(1805674790.0,'server','uav1',0);
INSERT INTO "visits" VALUES(1805674810.0,'a','uav1',0);
CREATE INDEX devices_by_time ON devices (time_s);
CREATE INDEX devices_by_device ON devices (device, time_s);
CREATE INDEX states_by_time ON states (time_s);
CREATE INDEX plans_by_time ON plans (time_s);
CREATE INDEX notes_by_time ON notes (time_s);
COMMIT;
