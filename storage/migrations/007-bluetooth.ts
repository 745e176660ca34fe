export default `
CREATE TABLE bluetooth_devices (
  address TEXT PRIMARY KEY,
  record  TEXT NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE bluetooth_radio (
  id          INTEGER PRIMARY KEY CHECK (id = 1),
  connectable INTEGER NOT NULL
) STRICT;
`
