-- What format 2 adds to format 1. Roads go by their row in network/edges.csv, from 0.

ALTER TABLE requests ADD set_down_at INTEGER; -- if its ride ended early
ALTER TABLE requests ADD set_down_node INTEGER;
-- The expected times that its rider last heard of. See forecasts.py.
ALTER TABLE requests ADD told_pickup INTEGER;
ALTER TABLE requests ADD told_completion INTEGER;

-- What each of the step's moves truly took, in 32 bits. Null if all took the time in edges.csv.
ALTER TABLE steps ADD seconds BLOB;

-- A forecast is an event that changes no status, and tells of new expected times.
ALTER TABLE events ADD is_forecast INTEGER NOT NULL DEFAULT 0;
ALTER TABLE events ADD expected_pickup_at INTEGER;
ALTER TABLE events ADD expected_completion_at INTEGER;

-- What clients have said of roads, until a step carries it. Each is a JSON list of [road, value].
CREATE TABLE road_updates (number INTEGER PRIMARY KEY, seconds TEXT NOT NULL, closed TEXT NOT NULL);

-- `until` is the time of the road's next row, or 2^60. With `seconds` 0, the map's time holds again.
CREATE TABLE new_times (
    until INTEGER NOT NULL,
    road INTEGER NOT NULL,
    time INTEGER NOT NULL,
    seconds INTEGER NOT NULL,
    PRIMARY KEY (until, road)
) WITHOUT ROWID;

-- Those that steps have carried. `until` is 2^60 if no end is known.
CREATE TABLE closures (
    until INTEGER NOT NULL,
    road INTEGER NOT NULL,
    time INTEGER NOT NULL,
    PRIMARY KEY (until, road, time)
) WITHOUT ROWID;

-- The rows of --closures, as they were given.
CREATE TABLE listed_closures (
    time INTEGER NOT NULL,
    road INTEGER NOT NULL,
    until INTEGER NOT NULL,
    due INTEGER, -- when it is to begin, which is later if its time had passed. Null once it has
    PRIMARY KEY (time, road, until)
) WITHOUT ROWID;
CREATE INDEX closures_to_come ON listed_closures (due) WHERE due IS NOT NULL;
