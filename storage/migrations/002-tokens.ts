export default `
CREATE TABLE tokens (
  name       TEXT PRIMARY KEY,
  hash       TEXT NOT NULL UNIQUE,
  scopes     TEXT NOT NULL,
  created_ms REAL NOT NULL,
  expires_ms REAL,
  lapsed     INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
`
