# PostgreSQL. It reaches its folder through descriptor 9, so it needs no permission on the parent folders. It has no
# Unix socket, whose path could be too long, and every connection needs the password.

readonly DATA=/proc/self/fd/9
as_database=()
((EUID != 0)) || as_database=(setpriv --reuid postgres --regid postgres --clear-groups)

find_postgres() {
    local version=${1:-*} found
    # shellcheck disable=SC2086
    found=$(printf '%s\n' /usr/lib/postgresql/$version/bin/postgres | sort -V | tail -n 1)
    [[ -x $found ]] || found=$(command -v postgres) || fail "PostgreSQL is missing; install postgresql-${1:-15}"
    postgres_bin=$(dirname "$(readlink -f "$found")")
}

in_database() { (cd / && "${as_database[@]}" "$@"); }

# Each backend has its own session, but all work in the database's folder.
signal_backends() {
    local process
    for process in $(in_database find -L /proc/[0-9]*/cwd -maxdepth 0 -samefile "$DATA" 9<postgres 2>/dev/null); do
        process=${process%/cwd}
        if grep -qsx postgres "$process/comm"; then kill -s "$1" "${process#/proc/}" 2>/dev/null || true; fi
    done
}

create_database() {
    find_postgres
    remember database_password "$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')"
    rm -rf postgres.new
    mkdir postgres.new
    ((EUID != 0)) || chown postgres: postgres.new
    {
        in_database "$postgres_bin/initdb" -D "$DATA" -U ampherd -E UTF8 --locale=C --no-sync \
            --auth-local=reject --auth-host=reject &&
            echo "host all all 127.0.0.1/32 scram-sha-256" >postgres.new/pg_hba.conf &&
            printf '%s\n' "alter role ampherd password '${saved[database_password]}'" "create database ampherd" |
            in_database "$postgres_bin/postgres" --single -F -D "$DATA" -c exit_on_error=on postgres
    } 9<postgres.new >>database.log 2>&1 || fail_with_log database "could not be created"
    printf '%s\n' "listen_addresses = '127.0.0.1'" "unix_socket_directories = ''" "shared_buffers = 256MB" \
        "max_wal_size = 2GB" >>postgres.new/postgresql.conf
    mv postgres.new postgres
}

start_database() {
    [[ -d postgres ]] || create_database
    find_postgres "$(<postgres/PG_VERSION)"
    rm -f postgres/postmaster.pid
    start database / "${as_database[@]}" "$postgres_bin/postgres" -D "$DATA" -p "${saved[database_port]}" 9<postgres
}

database_is_ready() { grep -qs '^ready' postgres/postmaster.pid; }

database_url() { echo "postgresql://ampherd:${saved[database_password]}@127.0.0.1:${saved[database_port]}/ampherd"; }
