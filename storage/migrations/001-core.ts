export default `
CREATE TABLE clock (
  only_row  INTEGER PRIMARY KEY CHECK (only_row = 1),
  boot_id   TEXT NOT NULL,
  offset_ms REAL NOT NULL,
  mark_ms   REAL NOT NULL,
  wall_ms   REAL NOT NULL
) STRICT;

CREATE TABLE alarms (
  callsign TEXT NOT NULL,
  name     TEXT NOT NULL,
  key      TEXT NOT NULL,
  due_ms   REAL NOT NULL,
  payload  TEXT NOT NULL,
  PRIMARY KEY (callsign, name, key)
) STRICT, WITHOUT ROWID;

CREATE TABLE configurations (
  callsign      TEXT PRIMARY KEY,
  entry_hash    TEXT NOT NULL,
  configuration TEXT NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE children (
  pid         INTEGER PRIMARY KEY,
  boot_id     TEXT NOT NULL,
  start_ticks INTEGER NOT NULL,
  whole_tree  INTEGER NOT NULL
) STRICT;

CREATE TABLE monitor_limits (
  monitor    TEXT NOT NULL,
  observable TEXT NOT NULL,
  limits     TEXT NOT NULL,
  overrides  TEXT NOT NULL,
  PRIMARY KEY (monitor, observable)
) STRICT, WITHOUT ROWID;

CREATE TABLE monitor_windows (
  monitor    TEXT NOT NULL,
  observable TEXT NOT NULL,
  windows    TEXT NOT NULL,
  PRIMARY KEY (monitor, observable)
) STRICT, WITHOUT ROWID;
`
