-- An event's size, as store/queries.py spells it: its change at detection or at its worst.
DROP INDEX IF EXISTS events_by_change;
CREATE INDEX events_by_change ON events (CASE WHEN baseline = 0 THEN 1e999
    ELSE max(abs(change), coalesce(abs((worst - baseline) / baseline), 0)) END);
