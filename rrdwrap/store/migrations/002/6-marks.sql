-- An operator's word is about the trouble as it then stood. Those of version 1 cover any severity.
ALTER TABLE acks ADD COLUMN severity TEXT NOT NULL DEFAULT 'critical';
ALTER TABLE marks ADD COLUMN severity TEXT NOT NULL DEFAULT 'critical';
ALTER TABLE marks ADD COLUMN pattern TEXT;
ALTER TABLE marks ADD COLUMN worst REAL;

-- Events that are notices because `teacher` was marked false, and what they would be otherwise.
CREATE TABLE taught (
    event TEXT PRIMARY KEY,
    teacher TEXT NOT NULL,
    severity TEXT NOT NULL,
    reason TEXT NOT NULL
) WITHOUT ROWID;

-- When an event left a severity for a higher one.
CREATE TABLE escalations (
    event TEXT NOT NULL,
    was TEXT NOT NULL,
    at INTEGER NOT NULL,
    PRIMARY KEY (event, was)
) WITHOUT ROWID;

CREATE TRIGGER past_goes_with_its_event AFTER DELETE ON events BEGIN
    DELETE FROM taught WHERE event = old.id;
    DELETE FROM escalations WHERE event = old.id;
END;
