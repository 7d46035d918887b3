"""A real database, broker and server, run by ampherd-local."""

import contextlib
import itertools
import os
import random
import re
import shutil
import signal
import socket
import subprocess
from pathlib import Path

import psycopg2
import requests

from harness.api import Api
from harness.programs import RELEASE, SANITIZED, assert_no_sanitizer_report, children_of, run, wait_for
from harness.vehicle import Vehicle

SCOOTER = {"chemistry": "nmc", "capacity_ah": 3.2, "min_v": 2.5, "max_v": 4.2, "series": 10, "parallel": 4}


def _own_ports():
    """From below the range that outgoing connections use. Each of pytest's workers has a share of its own."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    ports = range(10000 + worker, 20000, int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1)))
    return itertools.cycle(random.SystemRandom().sample(ports, len(ports)))


_PORTS = _own_ports()


def free_port():
    """No other test is given it, so it stays free until its daemon is up, and while that is down."""
    for port in itertools.islice(_PORTS, 1000):
        with socket.socket() as listener, contextlib.suppress(OSError):
            listener.bind(("127.0.0.1", port))
            return port
    raise OSError("no port is free")


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] not in "ZX"
    except (FileNotFoundError, ProcessLookupError):
        return False


def _signal_all(pids, how):
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, how)


def _freeze(pid):
    """Stops a process, and then its children, of which it can now make no more. Returns them all."""
    os.kill(pid, signal.SIGSTOP)
    wait_for(lambda: Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] in "TZ", "it to stop", pause=0.001)
    children = children_of(pid)
    _signal_all(children, signal.SIGSTOP)
    return [pid, *children]


@contextlib.contextmanager
def frozen(pid):
    """The process and its children hang, with their connections open."""
    pids = _freeze(pid)
    try:
        yield
    finally:
        _signal_all(pids, signal.SIGCONT)


class Server:
    """A server that ampherd-local does not run. Unless it was killed, it must stop cleanly at the end of a `with`."""

    def __init__(self, config, port, token, bin=SANITIZED):
        self.api = Api(f"http://127.0.0.1:{port}", token)
        self._command = [bin / "ampherd-server", "serve", "--config", config]
        self._log = config.with_suffix(".log")

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.process.terminate()
        status = self.process.wait(60)
        assert_no_sanitizer_report(self.log())
        assert status in (0, -signal.SIGKILL), self.log()

    def start(self):
        def is_ready():
            with contextlib.suppress(requests.ConnectionError):
                return self.api.is_ready()

        with self._log.open("a") as log:
            self.process = subprocess.Popen(self._command, stdout=log, stderr=log)
        wait_for(is_ready, "the server")

    def kill(self):
        self.process.kill()
        self.process.wait(30)

    def log(self):
        return self._log.read_text(errors="replace")


class Stack:
    """Use it in a `with`: it comes up, and at the end goes down and has its logs checked for sanitizer reports.

    Its daemons are called database, broker, server and fleet."""

    def __init__(self, directory, bin=SANITIZED, vehicles=0, history_days=0, **run_options):
        self.dir = Path(directory)
        self.config = self.dir / "server.conf"
        self.bin = bin
        self._run_options = run_options
        self._first_flags = ["--http-port", free_port(), "--mqtt-port", free_port(), "--vehicles", vehicles]
        self._first_flags += ["--history-days", history_days] if history_days else []
        self._numbers = itertools.count(1)
        self._types = set()
        self._vehicles = []

    def __enter__(self):
        try:
            self.up(*self._first_flags)
        except BaseException:
            self.down()
            raise
        return self

    def __exit__(self, *_):
        self.disconnect_vehicles()
        self.down()
        for log in self.dir.glob("*.log"):
            assert_no_sanitizer_report(log.read_text(errors="replace"))

    def up(self, *flags):
        """Starts whatever is not running, and returns when all is ready."""
        run("local", "up", "--dir", self.dir, *flags, bin=self.bin, **self._run_options)
        self.env = dict(line.split("=", 1) for line in (self.dir / "env").read_text().splitlines())
        self.url = self.env["AMPHERD_URL"]
        self.api = Api(self.url, self.env["AMPHERD_TOKEN"])

    def down(self):
        run("local", "down", "--dir", self.dir, bin=self.bin, **self._run_options)

    def mend(self):
        if not all(is_alive(self.pid(daemon)) for daemon in ("database", "broker", "server")):
            self.up()

    def pid(self, daemon):
        return int((self.dir / f"{daemon}.pid").read_text())

    def kill(self, daemon, how=signal.SIGKILL):
        """Returns once it is dead; `up` brings it back. Of the database, only the postmaster gets the signal."""
        pid = self.pid(daemon)
        os.kill(pid, how)
        wait_for(lambda: not is_alive(pid), f"the {daemon} to die")

    def kill_whole(self, daemon):
        """With every child at one stroke, so that none can tidy up."""
        pids = _freeze(self.pid(daemon))
        _signal_all(pids, signal.SIGKILL)
        wait_for(lambda: not any(map(is_alive, pids)), f"the {daemon} to die")

    def restart(self, daemon, how=signal.SIGKILL):
        self.kill(daemon, how)
        self.up()

    def configure(self, text):
        """Adds lines to server.conf, and restarts the server."""
        self.config.write_text(self.config.read_text() + text)
        self.restart("server", signal.SIGTERM)

    def _set_up_server(self, number, edit=lambda config: config):
        """By the steps of docs/deploying.md, in a folder that stands for its machine. Returns its config and port."""
        folder, port = self.dir / f"server-{number}-{next(self._numbers)}", free_port()
        (folder / "keys").mkdir(parents=True)
        for name in ("ca.pem", "ca-key.pem", "signing-key.json"):
            shutil.copy(self.dir / "keys" / name, folder / "keys")
        text = re.sub(r"(?m)^(directory|pid_file) = .*\n", "", self.config.read_text())
        config = folder / "server.conf"
        config.write_text(edit(re.sub(r"(?m)^port = .*", f"port = {port}", text)))
        run("server", "init", "--server-number", number, "--config", config, bin=self.bin)
        return config, port

    def second_server(self, edit=lambda config: config):
        """Use it in a `with`."""
        return Server(*self._set_up_server(2, edit), self.env["AMPHERD_TOKEN"], self.bin)

    def spare_identity(self, number):
        """A certificate and key of server `number`, which may speak for every vehicle and hear them all."""
        config, _ = self._set_up_server(number)
        return config.parent / "keys/server-cert.pem", config.parent / "keys/server-key.pem"

    def lose_everything_but_the_config(self):
        """Leaves an empty database running."""
        self.kill("server")
        self.kill("broker")
        for statement in ("drop database ampherd with (force)", "create database ampherd"):
            self.sql(statement, database="postgres")
        shutil.rmtree(self.dir / "keys")
        shutil.rmtree(self.dir / "broker")

    def log(self, daemon="server"):
        return (self.dir / f"{daemon}.log").read_text(errors="replace")

    def server(self, *words, status=0):
        """Runs a command of ampherd-server."""
        return run("server", *words, "--config", self.config, status=status, bin=self.bin, **self._run_options)

    def sql(self, statement, *values, database="ampherd"):
        with contextlib.closing(psycopg2.connect(self.env["AMPHERD_DATABASE"], dbname=database)) as connection:
            connection.autocommit = True
            cursor = connection.cursor()
            cursor.execute(statement, values or None)
            return cursor.fetchall() if cursor.description else None

    @contextlib.contextmanager
    def holding(self, statement, *values):
        """Runs it in a transaction that stays open, with its locks, for the `with`."""
        with contextlib.closing(psycopg2.connect(self.env["AMPHERD_DATABASE"])) as connection:
            connection.cursor().execute(statement, values or None)
            yield

    def client(self, role):
        """The API under a new token."""
        return Api(self.url, self.server("token", "--role", role).stdout.strip())

    def battery_type(self, id="scooter", **ratings):
        """Adds it, the first time, as a 36 V scooter's but for `ratings`. Returns the id."""
        if id not in self._types:
            self.api.post("/battery-types", {"id": id, **SCOOTER, **ratings})
            self._types.add(id)
        return id

    def enroll(self, id=None, battery_type=None):
        """A new vehicle, unless `id` is known already. Its `.config` is the agent.conf for a real agent."""
        number = next(self._numbers)
        id = id or f"v{number}"
        folder = self.dir / "bundles" / f"{id}-{number}"
        words = ["enroll", id, "--battery-type", battery_type or self.battery_type(), "--out", folder]
        quick = RELEASE if self.bin == SANITIZED else self.bin  # the tests of enrolling itself use `server`
        run("server", *words, "--config", self.config, bin=quick, **self._run_options)
        self._vehicles.append(Vehicle(folder))
        return self._vehicles[-1]

    def await_estimated(self, box):
        """Until the server has run the monitor over the box's latest sample, and all before."""
        def has_caught_up():
            shown = self.api.get(box.path)
            return shown["estimated_until"] and shown["estimated_until"] >= shown["time"]

        wait_for(has_caught_up, f"the estimates of {box.id}")

    def disconnect_vehicles(self):
        while self._vehicles:
            self._vehicles.pop().disconnect()
