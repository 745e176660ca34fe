# Runs one daemon. It is never started again from here: a crash, or an end that no test asked for, fails the run.
name=$1 home=/run/lab/daemons/$1
mapfile -d '' command <"$home/command"
"${command[@]}" >>"/run/lab/log/$name.log" 2>&1 &
echo $! >"$home/pid"
wait $!
code=$?

how="exit code $code"
[ $code -le 128 ] || how="signal $(kill -l $code)"
if [ ! -e "$home/expected" ] || [[ $how =~ ^signal\ (SEGV|BUS|ABRT|ILL)$ ]]; then
  {
    echo "lab: the daemon $name died ($how); its log ends with:"
    tail -n 15 "/run/lab/log/$name.log" | sed 's/^/    /'
  } >>/run/lab/out/deaths
  echo "lab: the daemon $name died ($how)" >/run/lab/stderr
fi
rm "$home/pid"
: >"$home/ended"
