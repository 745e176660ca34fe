export default `
CREATE TABLE gpio_outputs (
  callsign TEXT NOT NULL,
  id       INTEGER NOT NULL,
  wiring   TEXT NOT NULL,
  value    INTEGER NOT NULL CHECK (value IN (0, 1)),
  PRIMARY KEY (callsign, id)
) STRICT, WITHOUT ROWID;
`
