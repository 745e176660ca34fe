# A real system logger at /dev/log, which writes to /run/lab/syslog.
. "$(dirname "$0")/common.sh"
daemon syslogd /run/lab/busybox syslogd -n -O /run/lab/syslog
daemon_ready syslogd test -S /dev/log
