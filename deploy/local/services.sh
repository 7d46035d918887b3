# The broker and the server: their configs, and starting them after the database.

server() {
    local output
    output=$("$bin/ampherd-server" "$@" --config server.conf 2>&1 >&3) || fail "$output"
} 3>&1

write_server_config() {
    cat >server.conf <<EOF
# Yours to edit; 'ampherd-local down' and 'up' put a change into effect. Paths start from this file's folder.

[database]
url = $(database_url)

[broker]
url = ssl://127.0.0.1:${saved[mqtt_port]}
ca = keys/ca.pem
cert = keys/server-cert.pem
key = keys/server-key.pem
directory = broker
pid_file = broker.pid

[authority]
cert = keys/ca.pem
key = keys/ca-key.pem

[http]
port = ${saved[http_port]}

# Short enough to watch. For real vehicles, remove these and take the defaults.
[rollouts]
shadow_s = 60
patience_s = 15
probation_s = 600
answer_s = 10
silence_s = 300
timeout_s = 3600
soak_s = 10
running_pct = 25
resend_after_s = 2
EOF
    ((${requested[history_days]:-0} == 0)) || cat >>server.conf <<EOF

# The simulated fleet has history to learn from at once, and takes each better model by itself.
[training]
every_h = 24
retry_h = 0.025

[rollouts]
automatic = true
EOF
}

# Started as root, Mosquitto becomes its own user. With relative paths it needs no access to parent folders.
start_broker() {
    command -v mosquitto >/dev/null || fail "Mosquitto is missing; install mosquitto"
    server init
    sed -i -E "s|/etc/mosquitto/ampherd/||; s|^listener [0-9]+|listener ${saved[mqtt_port]}|" broker/mosquitto.conf
    if ((EUID == 0)); then
        chgrp mosquitto broker broker/key.pem broker/mosquitto.conf
        chmod g+rX broker broker/key.pem broker/mosquitto.conf
    fi
    start broker broker mosquitto -c mosquitto.conf
    await broker has_logged broker ' running$'
}

http() { # path curl_option...
    curl --disable --silent --noproxy '*' --max-time 10 "${@:2}" "http://127.0.0.1:${saved[http_port]}$1"
}

write_env() {
    [[ -n ${saved[token]:-} ]] || { token=$(server token --role admin) && remember token "$token"; }
    printf '%s\n' "AMPHERD_URL=http://127.0.0.1:${saved[http_port]}" "AMPHERD_TOKEN=${saved[token]}" \
        "AMPHERD_DATABASE=$(database_url)" >env.new
    mv env.new env
}

start_stack() {
    assign_port database database_port "" server
    is_running database || start_database
    await database database_is_ready

    assign_port broker mqtt_port 8883 server fleet
    if [[ ! -f server.conf ]]; then
        assign_port server http_port 8080
        write_server_config
    fi
    is_running broker || start_broker

    assign_port server http_port 8080
    write_env
    if ! is_running server; then
        start server . "$bin/ampherd-server" serve --config "$dir/server.conf"
        await server has_logged server 'listening on'
    fi
    await server http /readyz --fail --output /dev/null
}
