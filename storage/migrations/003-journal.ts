export default `
CREATE TABLE journal (
  cursor      INTEGER PRIMARY KEY,
  wall_ms     REAL NOT NULL,
  clock_ms    REAL NOT NULL,
  bytes       INTEGER NOT NULL,
  callsign    TEXT NOT NULL,
  event       TEXT NOT NULL,
  event_index TEXT NOT NULL,
  privilege   TEXT NOT NULL,
  params      TEXT
) STRICT;

CREATE TABLE journal_floor (cursor INTEGER NOT NULL) STRICT;
INSERT INTO journal_floor VALUES (0);

CREATE TABLE fleet_acknowledged (cursor INTEGER NOT NULL) STRICT;
INSERT INTO fleet_acknowledged VALUES (0);

CREATE TABLE fleet_requests (
  sequence    INTEGER PRIMARY KEY,
  correlation TEXT NOT NULL UNIQUE,
  fingerprint TEXT NOT NULL,
  clock_ms    REAL NOT NULL,
  answer      TEXT
) STRICT;
`
