-- These are the last fields of the records in store/cursors.py.
ALTER TABLE files ADD COLUMN device INTEGER NOT NULL DEFAULT 0;
ALTER TABLE files ADD COLUMN dead INTEGER NOT NULL DEFAULT 0;
ALTER TABLE files ADD COLUMN doubted INTEGER NOT NULL DEFAULT 0;
ALTER TABLE files ADD COLUMN punctual INTEGER NOT NULL DEFAULT 0;
ALTER TABLE files ADD COLUMN held REAL NOT NULL DEFAULT 0;
ALTER TABLE files ADD COLUMN pause REAL NOT NULL DEFAULT 0;
ALTER TABLE files ADD COLUMN pauses REAL NOT NULL DEFAULT 0;
UPDATE files SET dead = 1
WHERE NOT advancing AND last_update > 0
  AND last_update < (SELECT value FROM meta WHERE key = 'clock_now')
                    - ((SELECT value FROM meta WHERE key = 'clock') - changed_at) - 86400;

ALTER TABLE series ADD COLUMN kind INTEGER NOT NULL DEFAULT 0;

-- The series whose tracks have yet to show a change to their events, and from when.
CREATE TABLE unpainted (file TEXT NOT NULL, ds TEXT NOT NULL, since INTEGER NOT NULL);

CREATE TRIGGER new_event_needs_painting AFTER INSERT ON events WHEN new.alerting BEGIN
    INSERT INTO unpainted VALUES (new.file, new.ds, new.start);
END;

CREATE TRIGGER changed_event_needs_painting AFTER UPDATE OF start, "end", severity ON events
WHEN new.alerting
 AND (new.start != old.start OR new."end" IS NOT old."end" OR new.severity != old.severity)
BEGIN
    INSERT INTO unpainted VALUES (new.file, new.ds, min(new.start, old.start));
END;
