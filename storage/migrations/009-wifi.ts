export default `
CREATE TABLE wifi_profiles (
  callsign TEXT NOT NULL,
  ssid     BLOB NOT NULL,
  profile  TEXT NOT NULL,
  PRIMARY KEY (callsign, ssid)
) STRICT, WITHOUT ROWID;

CREATE TABLE wifi_plans (
  callsign TEXT PRIMARY KEY,
  plan     TEXT NOT NULL
) STRICT, WITHOUT ROWID;
`
