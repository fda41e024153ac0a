-- `status` looks for the few events that were closed without a recovery.
CREATE INDEX events_by_ending ON events (ending) WHERE ending IS NOT NULL;
