#!/usr/bin/env bash
# usage: board.sh FEATURES LOGS COMMAND...
# What run.sh does in a guest, on this machine's own kernel. 125 is a failure of the lab, such as a daemon that died.
set -euo pipefail
lab=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd -P)
features=${1//,/ } out=$2
shift 2
refuse() { echo "lab: $*" >&2; exit 125; }

[ "$(id -u)" = 0 ] || refuse "a run on a board needs root"
[ ! -e /run/lab ] || refuse "the virtual devices of an earlier run are still here: reboot first"
# The suites would take the board's own radio for a virtual one, and its network with it.
for feature in $features; do
  case $feature in wifi) class=ieee80211 ;; bluetooth) class=bluetooth ;; *) continue ;; esac
  [ -z "$(ls -A "/sys/class/$class" 2>/dev/null)" ] ||
    refuse "this board's own $feature device is in the way: stop its daemon and unload its driver"
done

export PATH=$PATH:/usr/sbin:/sbin SQUALL_LAB=1 LAB_OUT=/run/lab/out
export SQUALL_LAB_CACHE=${SQUALL_LAB_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/squall-lab}
mkdir -p /run/lab/job "$out/log"
ln -s "$out" /run/lab/out
ln -s out/log /run/lab/log
ln -s /bin/busybox /run/lab/busybox
. "$lab/guest/common.sh"

finish() {
  for home in "$daemons"/*; do stop_daemon "${home##*/}" TERM || true; done
  [ ! -s "$out/deaths" ] || { cat "$out/deaths" >&2; exit 125; }
}
trap finish EXIT
for feature in $features; do
  bash "$lab/guest/$feature.sh" >"$out/log/$feature.log" 2>&1 ||
    refuse "could not start $feature: $(tail -n 20 "$out/log/$feature.log")"
done
"$@"
