export default `
CREATE TABLE message_controls (
  position INTEGER PRIMARY KEY,
  type     TEXT NOT NULL,
  module   TEXT NOT NULL,
  category TEXT NOT NULL,
  enabled  INTEGER NOT NULL
) STRICT;
`
