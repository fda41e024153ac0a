-- Every event of version 1 was sent, so none of them is a notice.
ALTER TABLE events ADD COLUMN severity TEXT NOT NULL DEFAULT 'warning';
ALTER TABLE events ADD COLUMN pattern TEXT NOT NULL DEFAULT 'shift';
ALTER TABLE events ADD COLUMN latest REAL;
ALTER TABLE events ADD COLUMN worst REAL;
ALTER TABLE events ADD COLUMN full_at INTEGER;
ALTER TABLE events ADD COLUMN reason TEXT NOT NULL DEFAULT '';
ALTER TABLE events ADD COLUMN ending TEXT;
ALTER TABLE events ADD COLUMN host TEXT NOT NULL DEFAULT '';
ALTER TABLE events ADD COLUMN quantity TEXT NOT NULL DEFAULT '';
ALTER TABLE events ADD COLUMN role TEXT NOT NULL DEFAULT 'main';
UPDATE events SET pattern = 'missing' WHERE kind IN ('gap', 'stale');
UPDATE events SET latest = value, worst = value;

-- Version 1 was released with iif() here, which SQLite has only from 3.32.
DROP INDEX events_by_change;
CREATE INDEX events_by_change ON events (CASE WHEN baseline = 0 THEN 1e999 ELSE abs(change) END);
