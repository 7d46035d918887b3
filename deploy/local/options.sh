# The command line. `parse` sets `command`, `dir` and `requested`.

declare -A requested=()
dir=

usage() {
    cat <<EOF
usage: ampherd-local up --dir D [--http-port P] [--mqtt-port P] [--vehicles N] [--history-days N]
       ampherd-local down --dir D

Runs a private PostgreSQL, broker and server under D, on loopback. 'up' returns when they are ready; run again, it
starts whatever is not running. 'down' stops them. Both keep the data.

  --dir D          where everything is kept. D/env has the URL, an admin token and the database's URI
  --http-port P    the REST API's port (default: the last one used, or 8080 if that is free)
  --mqtt-port P    the broker's port (default: the last one used, or 8883 if that is free)
  --vehicles N     how many simulated scooters to run (default: as many as last time, at first 0)
  --history-days N start them this long ago, and give the fleet some worn packs and an overheating bank (default 0)
EOF
}

misused() { say "$*"$'\n'"See 'ampherd-local --help'." && exit 2; }

check_number() { # flag value min max
    if ! [[ $2 =~ ^(0|[1-9][0-9]{0,5})$ ]] || (($2 < $3 || $2 > $4)); then
        misused "$1 must be a whole number from $3 to $4, not '$2'"
    fi
}

parse() {
    local word flag value
    for word; do
        case $word in
        --help | -h) usage && exit ;;
        --version) echo "ampherd-local $VERSION" && exit ;;
        esac
    done
    (($#)) || { usage >&2 && exit 2; }
    command=$1
    shift
    [[ $command == up || $command == down ]] || misused "there is no command '$command'"
    while (($#)); do
        flag=${1%%=*}
        [[ $flag == --dir || $command$flag =~ ^up--(http-port|mqtt-port|vehicles|history-days)$ ]] ||
            misused "there is no option $flag"
        if [[ $1 == *=* ]]; then value=${1#*=}; elif (($# > 1)); then value=$2 && shift; else
            misused "$flag needs a value"
        fi
        shift
        case $flag in
        --dir) dir=$value ;;
        --vehicles) check_number "$flag" "$value" 0 10000 ;;
        --history-days) check_number "$flag" "$value" 0 30 ;;
        *) check_number "$flag" "$value" 1 65535 ;;
        esac
        flag=${flag#--}
        requested[${flag/-/_}]=$value
    done
    [[ -n $dir ]] || misused "--dir D is required"
    [[ $dir == /* ]] || dir=$PWD/$dir
}
