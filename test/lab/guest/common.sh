# Shared by the feature scripts, which run inside the guest only.
set -eu
[ -d /run/lab/job ] || { echo "this script runs inside the lab guest only" >&2; exit 1; }

# wait_for COMMAND...: retries for about a minute.
wait_for() {
  local deadline=$((SECONDS + 60))
  until "$@" >/dev/null 2>&1; do
    [ $SECONDS -lt $deadline ] || { echo "gave up waiting for: $*" >&2; return 1; }
    sleep 0.2
  done
}

daemons=/run/lab/daemons
guest=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)

# daemon NAME COMMAND...: a watched background process, logging to /run/lab/log/NAME.log.
daemon() {
  mkdir -p "$daemons/$1"
  printf '%s\0' "${@:2}" >"$daemons/$1/command"
  start_daemon "$1"
}

# daemon_ready NAME COMMAND...: waits until COMMAND succeeds, now and whenever a test starts NAME again.
daemon_ready() {
  printf '%s\0' "${@:2}" >"$daemons/$1/ready"
  wait_for "${@:2}"
}

start_daemon() {
  local home=$daemons/$1 ready
  [ ! -e "$home/pid" ] || return 0
  rm -f "$home/ended" "$home/expected"
  setsid bash "$guest/watch-daemon.sh" "$1" </dev/null >/dev/null 2>&1 &
  wait_for test -s "$home/pid" -o -e "$home/ended"
  [ -e "$home/ready" ] || return 0
  mapfile -d '' ready <"$home/ready"
  wait_for "${ready[@]}"
}

# stop_daemon NAME SIGNAL: an end on purpose, which does not fail the run.
stop_daemon() {
  local home=$daemons/$1
  [ -e "$home/pid" ] || return 0
  : >"$home/expected"
  kill -s "$2" "$(<"$home/pid")"
  # One that a test has frozen takes the signal only when it runs again.
  kill -s CONT "$(<"$home/pid")" 2>/dev/null || true
  wait_for test -e "$home/ended"
}

system_bus() {
  [ ! -S /run/dbus/system_bus_socket ] || return 0
  mkdir -p /run/dbus
  dbus-uuidgen --ensure
  daemon dbus dbus-daemon --system --nofork --nopidfile --nosyslog
  daemon_ready dbus dbus-send --system --print-reply --dest=org.freedesktop.DBus / org.freedesktop.DBus.GetId
}
