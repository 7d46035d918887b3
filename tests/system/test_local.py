"""ampherd-local, wherever and by whomever it is run."""

import os
import pwd
import shutil
import signal
import socket
import tempfile
from pathlib import Path

import psycopg2
import pytest

from harness.programs import RELEASE, run, wait_for
from harness.stack import Stack, free_port, is_alive

DAEMONS = ("database", "broker", "server")


def pids(stack):
    return {daemon: stack.pid(daemon) for daemon in DAEMONS}


@pytest.mark.parametrize("words", [
    [], ["sideways"], ["up"], ["up", "--dir"], ["up", "--dir=d", "--vehicles", "many"], ["up", "--dir=d", "--fast"],
    ["up", "--dir=d", "--http-port=70000"], ["down", "--dir=d", "--vehicles=1"],
])
def test_misuse_gives_status_2_and_makes_nothing(tmp_path, words):
    assert run("local", *words, status=2, cwd=tmp_path).stderr and not list(tmp_path.iterdir())


def test_up_starts_only_what_is_missing(stack):
    before = pids(stack)
    stack.up()
    assert pids(stack) == before
    stack.kill("broker")
    wait_for(lambda: not stack.api.is_ready(), "the server to miss the broker")
    stack.up()
    assert [daemon for daemon in DAEMONS if stack.pid(daemon) != before[daemon]] == ["broker"]


def test_up_clears_away_a_backend_that_outlived_its_postmaster(stack):
    server = stack.pid("server")
    busy = psycopg2.connect(stack.env["AMPHERD_DATABASE"], async_=True)
    wait_for(lambda: busy.poll() == psycopg2.extensions.POLL_OK, "a connection")
    orphan, cursor = busy.get_backend_pid(), busy.cursor()
    cursor.execute("do $$ begin loop end loop; end $$")
    is_active = "select 1 from pg_stat_activity where pid = %s and state = 'active'"
    wait_for(lambda: stack.sql(is_active, orphan), "its loop")
    stack.restart("database")
    assert not is_alive(orphan) and stack.pid("server") == server and stack.api.is_ready()


def test_the_database_wants_its_password_and_has_no_socket(stack):
    password = stack.env["AMPHERD_DATABASE"].split(":")[2].split("@")[0]
    with pytest.raises(psycopg2.OperationalError, match="no password supplied"):
        psycopg2.connect(stack.env["AMPHERD_DATABASE"].replace(":" + password, ""))
    assert stack.sql("show unix_socket_directories") == [("",)]
    for name in ("env", "state", "server.conf", "keys", "postgres"):
        assert (stack.dir / name).stat().st_mode & 0o077 == 0, name


def test_a_fleet_runs_from_a_deep_relative_private_folder_and_keeps_its_data_when_ports_move(tmp_path):
    private = tmp_path / "private"
    private.mkdir(0o700)
    relative = Path("a folder, with 'marks' & $igns") / ("deep" * 40)
    stack = Stack(private / relative, bin=RELEASE, vehicles=2)
    with stack:
        wait_for(lambda: stack.api.get("/fleet")["online"] == 2, "both scooters")
        first = stack.api.get("/vehicles/sim-002/telemetry", limit=1)["items"]
        processes = [*pids(stack).values(), stack.pid("fleet")]
        run("local", "down", "--dir", relative, cwd=private)
        assert not any(map(is_alive, processes))

        with socket.create_server(("127.0.0.1", int(stack.url.rpartition(":")[2]))) as squatter:
            taken = squatter.getsockname()[1]
            refusal = run("local", "up", "--dir", relative, "--mqtt-port", taken, status=1, cwd=private)
            assert f"port {taken} is in use" in refusal.stderr
            stack.up("--mqtt-port", free_port())
        assert not stack.url.endswith(f":{taken}")
        assert stack.api.get("/vehicles/sim-002/telemetry", limit=1)["items"] == first
        wait_for(lambda: stack.api.metric("messages_stored_total") > 0, "the scooters to find the broker's new port")
    assert private.stat().st_mode & 0o777 == 0o700


def test_an_ordinary_user_can_run_it_with_nothing_but_the_programs():
    user = pwd.getpwnam("nobody") if os.geteuid() == 0 else pwd.getpwuid(os.geteuid())
    becoming = {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory() as home:
        shutil.chown(home, user.pw_uid, user.pw_gid)
        programs = shutil.copytree(RELEASE, Path(home) / "bin")
        with Stack(Path(home) / "stack", bin=programs, cwd=home, env={"PATH": "/usr/bin:/bin"}, **becoming) as stack:
            assert {Path(f"/proc/{pid}").stat().st_uid for pid in pids(stack).values()} == {user.pw_uid}
            vehicle = stack.enroll()
            vehicle.report([{"soc_pct": 5}])
            stack.restart("server", signal.SIGTERM)
            assert stack.api.get(vehicle.path)["soc_pct"] == 5
