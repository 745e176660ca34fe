export default `
CREATE TABLE plugin_values (
  callsign TEXT NOT NULL,
  key      TEXT NOT NULL,
  value    TEXT NOT NULL,
  PRIMARY KEY (callsign, key)
) STRICT;

CREATE TABLE clones (
  callsign TEXT PRIMARY KEY,
  origin   TEXT NOT NULL
) STRICT, WITHOUT ROWID;
`
