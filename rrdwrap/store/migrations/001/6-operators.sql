CREATE TABLE marks (event TEXT PRIMARY KEY, is_real INTEGER NOT NULL) WITHOUT ROWID;

-- `id` is an event's or an incident's.
CREATE TABLE acks (
    id TEXT PRIMARY KEY,
    at INTEGER NOT NULL,
    author TEXT NOT NULL,
    comment TEXT NOT NULL
) WITHOUT ROWID;

-- The columns are the fields of Silence.
CREATE TABLE silences (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    pattern TEXT NOT NULL,
    ds TEXT,
    start INTEGER,
    "end" INTEGER,
    every TEXT,
    maintenance INTEGER NOT NULL,
    reason TEXT NOT NULL,
    author TEXT NOT NULL
);

CREATE TRIGGER opinions_go_with_their_event AFTER DELETE ON events BEGIN
    DELETE FROM marks WHERE event = old.id;
    DELETE FROM acks WHERE id = old.id;
END;

CREATE TRIGGER ack_goes_with_its_incident AFTER DELETE ON incidents BEGIN
    DELETE FROM acks WHERE id = old.id;
END;
