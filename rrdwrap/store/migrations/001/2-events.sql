-- The columns are the fields of Event.
CREATE TABLE events (
    id TEXT NOT NULL UNIQUE,
    file TEXT NOT NULL,
    ds TEXT NOT NULL,
    detector TEXT NOT NULL,
    kind TEXT NOT NULL,
    start INTEGER NOT NULL,
    detected_at INTEGER NOT NULL,
    "end" INTEGER,
    outcome TEXT,
    baseline REAL,
    value REAL,
    change REAL,
    score REAL,
    opening_score REAL,
    label TEXT NOT NULL,
    unit TEXT NOT NULL,
    scale REAL NOT NULL,
    alerting INTEGER NOT NULL,
    history INTEGER NOT NULL,
    incident TEXT,
    evidence TEXT NOT NULL
);
CREATE INDEX events_by_end ON events ("end");
CREATE INDEX events_by_length ON events ("end" - start);
CREATE INDEX events_by_start ON events (start);
CREATE INDEX events_by_detection ON events (detected_at);
CREATE INDEX events_by_change ON events (CASE WHEN baseline = 0 THEN 1e999 ELSE abs(change) END);
CREATE INDEX events_by_series ON events (file, ds);

-- Alert log lines that are committed here but may not have reached the log.
CREATE TABLE unlogged (at INTEGER NOT NULL, id TEXT NOT NULL, type TEXT NOT NULL, event TEXT NOT NULL);
