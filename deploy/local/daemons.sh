# Starting, awaiting and stopping daemons.
#
# Each daemon inherits a lock on its NAME.pid and holds it until its last process has exited. The lock, not the pid,
# shows whether it is running: the pid may belong to a zombie, or to another process after a reboot.

declare -A log_start=() # the size of each log when its daemon was started

holds_lock() { [[ -e $1.pid ]] && ! flock -n "$1.pid" true; }

is_alive() {
    local stat
    { read -r stat <"/proc/$1/stat"; } 2>/dev/null && [[ ${stat##*) } != [ZX]* ]]
}

is_running() { holds_lock "$1" && is_alive "$(<"$1.pid")"; }

# Waits for a command to succeed.
within() { # seconds command...
    local deadline=$((SECONDS + $1))
    shift
    until "$@"; do
        ((SECONDS < deadline)) || return 1
        sleep 0.02
    done
}

# The daemon gets a session of its own, and of our descriptors only its lock and the database's folder.
start() { # name folder command...
    local name=$1 folder=$2 path descriptor
    shift 2
    [[ ! -f $name.log ]] || (($(stat -c %s "$name.log") < 10000000)) || mv -f "$name.log" "$name.log.old"
    : >>"$name.log"
    log_start[$name]=$(stat -c %s "$name.log")
    rm -f "$name.pid"
    exec 8>"$name.pid"
    flock 8
    (
        for path in /proc/self/fd/*; do
            descriptor=${path##*/}
            [[ $descriptor == [0128] || $name$descriptor == database9 ]] || exec {descriptor}>&-
        done
        cd "$folder"
        exec setsid "$@"
    ) </dev/null >>"$name.log" 2>&1 &
    echo $! >&8
    exec 8>&-
}

has_logged() { tail -c "+$((log_start[$1] + 1))" "$1.log" | grep -c -- "$2" >/dev/null; }

fail_with_log() {
    say "the $1 $2. The end of $dir/$1.log:"
    tail -n 8 "$1.log" >&2
    exit 1
}

is_ready_or_dead() { # name command...
    "${@:2}" || { ! is_running "$1" && fail_with_log "$1" "did not start"; }
}

await() { within "$WAIT_S" is_ready_or_dead "$@" || fail_with_log "$1" "is not ready after $WAIT_S s"; }

# Also finds the children that a killed daemon left behind.
signal() { # name signal
    if [[ $1 == database ]] && { [[ $2 == KILL ]] || ! is_running database; }; then
        signal_backends "$2"
    elif [[ $1 == database ]]; then
        kill -s "$2" "$(<"$1.pid")" 2>/dev/null || true
    else
        kill -s "$2" -- "-$(<"$1.pid")" 2>/dev/null || true
    fi
}

stop() { # name [signal]
    if holds_lock "$1"; then
        signal "$1" "${2:-TERM}"
        flock -w 30 "$1.pid" true || { signal "$1" KILL && flock -w 30 "$1.pid" true; } || fail "cannot stop the $1"
    fi
    rm -f "$1.pid"
}

stop_daemon() {
    if [[ $1 != database ]]; then
        stop "$1"
    elif is_running database; then
        stop database INT
    else
        stop database QUIT
    fi
}
