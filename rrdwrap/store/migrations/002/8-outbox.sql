-- `retry_at` is when the receiver asked to be tried again. `digested` is when the last digest was
-- queued, and is null for a channel that gets none.
ALTER TABLE channels ADD COLUMN retry_at REAL NOT NULL DEFAULT 0;
ALTER TABLE channels ADD COLUMN digested REAL;

-- How bad and how large the incident was when its channel last heard of it.
ALTER TABLE told ADD COLUMN severity TEXT NOT NULL DEFAULT 'warning';
ALTER TABLE told ADD COLUMN size INTEGER NOT NULL DEFAULT 0;
UPDATE told SET size = (SELECT count(*) FROM events WHERE alerting AND incident = told.incident);

-- A thread may have several updates and reminders, which `number` tells apart. `owed` lists the
-- recipients that a mail has yet to reach, once it has reached the others.
CREATE TABLE outbox_1 AS SELECT * FROM outbox ORDER BY rowid;
DROP TABLE outbox;
CREATE TABLE outbox (
    channel TEXT NOT NULL,
    thread TEXT NOT NULL,
    type TEXT NOT NULL,
    queued REAL NOT NULL,
    sent REAL,
    refusals INTEGER NOT NULL DEFAULT 0,
    message TEXT NOT NULL,
    number INTEGER NOT NULL DEFAULT 0,
    owed TEXT,
    UNIQUE (channel, thread, type, number)
);
INSERT INTO outbox SELECT *, 0, NULL FROM outbox_1 ORDER BY rowid;
DROP TABLE outbox_1;

CREATE TRIGGER worse_news_waits_for_each_channel AFTER UPDATE OF severity ON events
WHEN new.alerting AND NOT new.history AND new.severity != old.severity BEGIN
    INSERT OR IGNORE INTO untold SELECT new.id, name FROM channels;
END;

-- Events that have closed since a channel's last digest. Their `end` cannot tell: it is an
-- estimate, and may lie before that digest.
CREATE TABLE undigested (
    event TEXT NOT NULL,
    channel TEXT NOT NULL,
    PRIMARY KEY (event, channel)
) WITHOUT ROWID;

CREATE TRIGGER brief_event_waits_for_each_digest AFTER INSERT ON events
WHEN new.alerting AND NOT new.history AND new."end" IS NOT NULL BEGIN
    INSERT OR IGNORE INTO undigested SELECT new.id, name FROM channels WHERE digested IS NOT NULL;
END;

CREATE TRIGGER ending_waits_for_each_digest AFTER UPDATE OF "end" ON events
WHEN new.alerting AND NOT new.history AND new."end" IS NOT NULL BEGIN
    INSERT OR IGNORE INTO undigested SELECT new.id, name FROM channels WHERE digested IS NOT NULL;
END;

CREATE TRIGGER undigested_goes_with_its_event AFTER DELETE ON events BEGIN
    DELETE FROM undigested WHERE event = old.id;
END;

CREATE TRIGGER undigested_goes_with_its_channel AFTER DELETE ON channels BEGIN
    DELETE FROM undigested WHERE channel = old.name;
END;
