CREATE TABLE meta (key TEXT PRIMARY KEY, value) WITHOUT ROWID;

-- The columns of these two are the fields of the records in store/cursors.py.
CREATE TABLE files (
    path TEXT PRIMARY KEY,
    last_update INTEGER NOT NULL,
    step INTEGER NOT NULL,
    header INTEGER NOT NULL,
    plan INTEGER NOT NULL,
    phase INTEGER NOT NULL,
    changed_at REAL NOT NULL,
    advancing INTEGER NOT NULL,
    tracked TEXT NOT NULL,
    tracks_stamp INTEGER NOT NULL,
    problem TEXT NOT NULL
) WITHOUT ROWID;

CREATE TABLE series (
    file TEXT NOT NULL,
    ds TEXT NOT NULL,
    label TEXT NOT NULL,
    skipped TEXT NOT NULL,
    model INTEGER NOT NULL,
    cursor INTEGER NOT NULL,
    last_value REAL,
    tail BLOB NOT NULL,
    episodes TEXT NOT NULL,
    learned INTEGER NOT NULL,
    PRIMARY KEY (file, ds)
) WITHOUT ROWID;

-- Apart from `series`, because these are large and most runs leave them alone.
CREATE TABLE states (file TEXT NOT NULL, ds TEXT NOT NULL, state BLOB NOT NULL, UNIQUE (file, ds));
