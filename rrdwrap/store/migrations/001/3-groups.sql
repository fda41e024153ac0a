-- The columns are the fields of GroupRecord in store/groups.py.
CREATE TABLE groups (
    name TEXT PRIMARY KEY,
    plan TEXT NOT NULL,
    step INTEGER NOT NULL,
    cursor INTEGER NOT NULL,
    fitted_at INTEGER NOT NULL,
    changed_at REAL NOT NULL,
    members TEXT NOT NULL,
    episode TEXT NOT NULL
);

-- Apart from `groups`, because these are large and most runs leave them alone.
CREATE TABLE group_models (name TEXT PRIMARY KEY, model BLOB NOT NULL);

-- The rows to fit, as a double for each member. Most pollers keep only two days at full resolution.
CREATE TABLE group_rows (
    name TEXT NOT NULL,
    time INTEGER NOT NULL,
    cells BLOB NOT NULL,
    PRIMARY KEY (name, time)
);
