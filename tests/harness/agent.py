"""A real agent in the background."""

import contextlib
import json
import signal
import socket
import sqlite3
import subprocess

from harness.programs import SANITIZED, assert_no_sanitizer_report, run, terminate


class Agent:
    """`with Agent(vehicle.config, "--source", "sim") as agent`. At the end it must stop cleanly, if it still runs."""

    def __init__(self, config, *flags, bin=SANITIZED, wrapper=(), **popen_options):
        self.config = config
        self.bin = bin
        self._log = config.with_name("agent.log")
        self._command = [*wrapper, bin / "ampherd-agent", "run", "--config", config, *map(str, flags)]
        self._popen_options = popen_options

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, failure, *_):
        if self.process.poll() is None:
            status = terminate(self.process)
            assert failure or status == 0, self.log()
        assert_no_sanitizer_report(self.log())

    def start(self):
        with self._log.open("a") as log:
            self.process = subprocess.Popen(self._command, stdout=log, stderr=log, **self._popen_options)

    def kill(self, how=signal.SIGKILL):
        if how == signal.SIGTERM:
            return terminate(self.process)
        self.process.send_signal(how)
        return self.process.wait(30)

    def finish(self, seconds=120):
        assert self.process.wait(seconds) == 0, self.log()

    def log(self):
        return self._log.read_text(errors="replace")

    def status(self, *flags):
        """Empty until it answers."""
        command = [self.bin / "ampherd-agent", "status", "--config", self.config, "--json", *map(str, flags)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=30)
        assert_no_sanitizer_report(done.stderr)
        return json.loads(done.stdout) if done.returncode == 0 else {}

    def live_status(self, vehicle_id):
        """From its socket, at a fraction of the command's cost. Empty unless it runs and answers."""
        home = self.config.parent.stat()
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as line, contextlib.suppress(ConnectionError):
            line.settimeout(30)
            line.connect(f"\0ampherd/{home.st_dev:x}.{home.st_ino:x}/{vehicle_id}")
            line.send(b"s")
            return json.loads(line.recv(1 << 16) or "{}")
        return {}

    def spooled_count(self):
        """How many reports have ever reached the spool. Only while it is not running."""
        with contextlib.closing(sqlite3.connect(self.config.with_name("state") / "spool.db")) as spool:
            return spool.execute("select next_sequence - 1 from counters").fetchone()[0]


def play(vehicle, log, status=0, bin=SANITIZED):
    """Plays a log flat out, until all of it is acknowledged."""
    words = ["run", "--config", vehicle.config, f"--source=log:{log}", "--speed=0"]
    return run("agent", *words, status=status, bin=bin)


def write_log(path, rows):
    """From dictionaries, one a second unless they have a time_s."""
    rows = [{"time_s": second, **row} for second, row in enumerate(rows)]
    path.write_text("\n".join([",".join(rows[0]), *(",".join(map(str, row.values())) for row in rows), ""]))
    return path
