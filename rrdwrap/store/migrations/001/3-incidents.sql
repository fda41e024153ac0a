-- The times of the events whose `incident` is this id, taken together.
CREATE TABLE incidents (
    id TEXT NOT NULL UNIQUE,
    start INTEGER NOT NULL,
    detected_at INTEGER NOT NULL,
    "end" INTEGER
);
CREATE INDEX incidents_by_end ON incidents ("end");
CREATE INDEX incidents_by_start ON incidents (start);
CREATE INDEX events_by_incident ON events (incident, "end") WHERE alerting;

CREATE TRIGGER incident_goes_with_its_last_event AFTER DELETE ON events
WHEN NOT EXISTS (SELECT 1 FROM events WHERE alerting AND incident = old.incident)
BEGIN
    DELETE FROM incidents WHERE id = old.incident;
END;
