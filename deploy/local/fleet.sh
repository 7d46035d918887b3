# The simulated fleet: its battery type, enrolment and process.

add_battery_type() {
    local status type='{"id": "sim-36v", "chemistry": "nmc", "capacity_ah": 3.2, "min_v": 2.5, "max_v": 4.2,
        "series": 10, "parallel": 4}'
    status=$(http /api/v1/battery-types --data "$type" --header @- --output /dev/null --write-out '%{http_code}' \
        <<<"Authorization: Bearer ${saved[token]}") || true
    [[ $status == 201 || $status == 409 ]] || fail "cannot add the battery type sim-36v: HTTP status $status"
}

publish_feed() {
    local settings='{"gbfs_enabled": true, "gbfs_url": "http://127.0.0.1:'${saved[http_port]}'",
        "gbfs_system_id": "ampherd-simulated", "gbfs_name": "Simulated fleet",
        "gbfs_contact_email": "nobody@example.org"}'
    http /api/v1/settings --fail --request PATCH --data "$settings" --header @- --output /dev/null \
        <<<"Authorization: Bearer ${saved[token]}" || fail "cannot turn on the public feed"
}

start_fleet() {
    local count=${requested[vehicles]:-${saved[vehicles]:-0}} number id new=() configs=() life=()
    local days=${requested[history_days]:-${saved[history_days]:-0}}
    [[ $count == "${saved[vehicles]:-0}" ]] && is_running fleet && return
    stop fleet
    remember vehicles "$count"
    remember history_days "$days"
    ((count > 0)) || return 0
    for ((number = 1; number <= count; number++)); do
        printf -v id 'sim-%03d' "$number"
        configs+=("vehicles/$id/agent.conf")
        [[ -f ${configs[-1]} ]] || new+=("$id")
    done
    if ((${#new[@]})); then
        add_battery_type
        [[ -d vehicles ]] || publish_feed
        server enroll "${new[@]}" --battery-type sim-36v --out-under vehicles
    fi
    ((days == 0)) || life=(--history-h $((days * 24)) --parked-min 50 --worn $(((count + 11) / 12)) --overheating 1)
    start fleet . "$bin/ampherd-sim" fleet "${life[@]}" "${configs[@]}"
    await fleet has_reported sim-001
    await fleet has_reported "$id"
}

has_reported() {
    [[ $(http "/api/v1/vehicles/$1" --header @- <<<"Authorization: Bearer ${saved[token]}") == *'"online":true'* ]]
}
