-- `seen` is the last run that had the channel, and `warned` the last that spoke of its problem.
CREATE TABLE channels (
    name TEXT PRIMARY KEY,
    seen REAL NOT NULL,
    problem TEXT NOT NULL DEFAULT '',
    warned REAL NOT NULL DEFAULT 0
) WITHOUT ROWID;

-- Events that a channel has yet to hear of. They come here in the transaction that records them,
-- so a kill loses none, and a channel never gets what is older than itself.
CREATE TABLE untold (
    event TEXT NOT NULL,
    channel TEXT NOT NULL,
    PRIMARY KEY (event, channel)
) WITHOUT ROWID;

CREATE TRIGGER news_waits_for_each_channel AFTER INSERT ON events
WHEN new.alerting AND NOT new.history BEGIN
    INSERT OR IGNORE INTO untold SELECT new.id, name FROM channels;
END;

-- Incidents whose opening was queued. A thread is one opening and its closing: it is named after
-- its incident, or after the storm that it sums up.
CREATE TABLE told (
    incident TEXT NOT NULL,
    channel TEXT NOT NULL,
    thread TEXT NOT NULL,
    PRIMARY KEY (incident, channel)
) WITHOUT ROWID;
CREATE INDEX told_by_thread ON told (channel, thread);

-- A row stays after it is sent, until its thread is over.
CREATE TABLE outbox (
    channel TEXT NOT NULL,
    thread TEXT NOT NULL,
    type TEXT NOT NULL,
    queued REAL NOT NULL,
    sent REAL,
    refusals INTEGER NOT NULL DEFAULT 0,
    message TEXT NOT NULL,
    UNIQUE (channel, thread, type)
);

CREATE TRIGGER untold_goes_with_its_event AFTER DELETE ON events BEGIN
    DELETE FROM untold WHERE event = old.id;
END;

CREATE TRIGGER told_goes_with_its_incident AFTER DELETE ON incidents BEGIN
    DELETE FROM told WHERE incident = old.id;
END;

CREATE TRIGGER messages_go_with_their_channel AFTER DELETE ON channels BEGIN
    DELETE FROM untold WHERE channel = old.name;
    DELETE FROM told WHERE channel = old.name;
    DELETE FROM outbox WHERE channel = old.name;
END;
