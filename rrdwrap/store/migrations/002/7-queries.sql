-- An event's size, as store/queries.py spells it: its change at detection or at its worst.
DROP INDEX IF EXISTS events_by_change;
CREATE INDEX events_by_change ON events (CASE WHEN baseline = 0 THEN 1e999
    ELSE max(abs(change), coalesce(abs((worst - baseline) / baseline), 0)) END);

CREATE INDEX events_by_host ON events (host COLLATE NOCASE);
-- Tables say how many notices they leave out.
CREATE INDEX events_by_end_of_notices ON events ("end") WHERE alerting AND severity = 'notice';
-- `status` looks for the few events that were closed without a recovery.
CREATE INDEX events_by_ending ON events (ending) WHERE ending IS NOT NULL;
