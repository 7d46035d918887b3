# The folder's lock, and the settings that `saved` keeps between runs in its file `state`.

declare -A saved=()

enter() {
    local key value
    cd "$dir" || fail "cannot enter $dir"
    exec 7>>lock
    flock -w 300 7 || fail "another ampherd-local is at work in $dir"
    [[ ! -f state ]] || while IFS='=' read -r key value; do saved[$key]=$value; done <state
}

remember() {
    local key
    saved[$1]=$2
    for key in "${!saved[@]}"; do echo "$key=${saved[$key]}"; done | sort >state.new
    mv state.new state
}
