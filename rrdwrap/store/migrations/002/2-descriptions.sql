-- What each series is, for the commands that read only the database. Levels are as stored.
CREATE TABLE descriptions (
    file TEXT NOT NULL,
    ds TEXT NOT NULL,
    host TEXT NOT NULL,
    thing TEXT NOT NULL,
    quantity TEXT NOT NULL,
    role TEXT NOT NULL,
    unit TEXT NOT NULL,
    scale REAL NOT NULL,
    least_change REAL NOT NULL,
    capacity REAL,
    capacity_from TEXT NOT NULL,
    warning_low REAL,
    warning_high REAL,
    critical_low REAL,
    critical_high REAL,
    PRIMARY KEY (file, ds)
) WITHOUT ROWID;
CREATE INDEX descriptions_by_host ON descriptions (host, quantity);

-- Every name that a series has had, so that a pattern or a silence outlives a new one.
CREATE TABLE series_names (
    file TEXT NOT NULL,
    ds TEXT NOT NULL,
    name TEXT NOT NULL,
    PRIMARY KEY (file, ds, name)
) WITHOUT ROWID;
INSERT INTO series_names SELECT file, ds, label FROM series WHERE label != '';
