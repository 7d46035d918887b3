# Choosing each daemon's port, and changing it.

is_port_taken() {
    grep -qsE "^ *[0-9]+: [0-9A-F]+:$(printf %04X "$1") [0-9A-F:]+ 0A " /proc/net/tcp /proc/net/tcp6
}

# From below the range that outgoing connections use.
free_port() { # [preferred]
    local port=${1:-$((20000 + RANDOM % 12000))}
    while is_port_taken "$port"; do port=$((20000 + RANDOM % 12000)); done
    echo "$port"
}

# If the port changes, stops the daemon that listens on it and those that connect to it, so that they restart.
assign_port() { # daemon key preferred_port users...
    local daemon=$1 key=$2 old=${saved[$2]:-} port=${requested[$2]:-${saved[$2]:-}} user
    [[ $port == "$old" ]] && is_running "$daemon" && return
    stop_daemon "$daemon"
    if [[ -z $port ]]; then
        port=$(free_port "$3")
    elif is_port_taken "$port"; then
        # Vehicles hold the broker's port in their configs, so it never moves unasked.
        [[ -z ${requested[$key]:-} && $daemon != broker ]] ||
            fail "port $port is in use; free it, or choose another with --${key/_/-}"
        port=$(free_port)
        say "port $old is in use, so the $daemon moves to $port"
    fi
    [[ $port != "$old" ]] || return 0
    for user in "${@:4}"; do stop_daemon "$user"; done
    [[ -z $old ]] || find . -maxdepth 3 \( -path ./server.conf -o -path './vehicles/*/agent.conf' \) \
        -exec sed -i -E "s/(127\.0\.0\.1:|^port *= *)$old\b/\1$port/" {} +
    remember "$key" "$port"
}
