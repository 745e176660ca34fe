export default `
CREATE TABLE remotes (
  callsign TEXT PRIMARY KEY,
  address  TEXT NOT NULL UNIQUE,
  choices  TEXT NOT NULL,
  facts    TEXT NOT NULL
) STRICT, WITHOUT ROWID;
`
