-- The service's state, format 1. Nodes go by their row in network/nodes.csv, from 0.
-- format-2.sql adds to it, in a new store as in an old one.

CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID; -- values are JSON

CREATE TABLE vehicles (
    number INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    start INTEGER NOT NULL,
    seats INTEGER NOT NULL,
    status TEXT NOT NULL DEFAULT 'active', -- then 'retiring', then 'retired'
    joined_at INTEGER, -- null for those that the service began with
    retired_at INTEGER,
    facts BLOB NOT NULL -- see agents/state/stored.py
);
CREATE INDEX vehicles_by_status ON vehicles (status);

CREATE TABLE requests (
    number INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    time INTEGER NOT NULL,
    content TEXT NOT NULL, -- its other fields, as JSON
    states INTEGER NOT NULL, -- about how many its automaton has; 0 if it has no formula
    status TEXT NOT NULL,
    live INTEGER NOT NULL, -- until its outcome is final and the vehicles know of it
    reason TEXT,
    vehicle INTEGER REFERENCES vehicles,
    assigned_at INTEGER,
    picked_up_at INTEGER,
    completed_at INTEGER,
    direct_seconds INTEGER
);
CREATE INDEX live_requests ON requests (number) WHERE live;
CREATE INDEX tasks_under_way ON requests (completed_at) WHERE live AND completed_at IS NOT NULL;

CREATE TABLE counts (status TEXT PRIMARY KEY, count INTEGER NOT NULL) WITHOUT ROWID;
INSERT INTO counts VALUES
    ('waiting', 0), ('assigned', 0), ('riding', 0), ('served', 0), ('rejected', 0), ('cancelled', 0);
CREATE TRIGGER count_new AFTER INSERT ON requests BEGIN
    UPDATE counts SET count = count + 1 WHERE status = new.status;
END;
CREATE TRIGGER count_changed AFTER UPDATE OF status ON requests WHEN old.status != new.status BEGIN
    UPDATE counts SET count = count + 1 WHERE status = new.status;
    UPDATE counts SET count = count - 1 WHERE status = old.status;
END;

-- `moves` holds little-endian records: depart in 64 bits; vehicle, from and to in 32.
-- `minutes` is the step's line of rounds.jsonl, if it held a round.
CREATE TABLE steps (time INTEGER PRIMARY KEY, moves BLOB NOT NULL, minutes TEXT);

CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    time INTEGER NOT NULL,
    status TEXT NOT NULL, -- the request's new one, or if there is no request, the vehicle's
    request INTEGER REFERENCES requests,
    vehicle INTEGER REFERENCES vehicles
);
