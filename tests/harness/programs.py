"""Where the built programs and the reference data are, and how tests run the one and wait on it."""

import contextlib
import os
import re
import signal
import subprocess
import time
from pathlib import Path

# AMPHERD_TREE names another built checkout, and AMPHERD_PLAIN does without the sanitized build.
ROOT = Path(os.environ.get("AMPHERD_TREE") or Path(__file__).resolve().parents[2]).resolve()
SHARED = ROOT.parent / "shared"
RELEASE = ROOT / "build/bin"
SANITIZED = RELEASE if os.environ.get("AMPHERD_PLAIN") else ROOT / "build/sanitized/bin"


def run(program, *words, status=0, bin=SANITIZED, timeout=300, **options):
    """Runs ampherd-PROGRAM to its end and checks its exit status. Heavy sums should take bin=RELEASE."""
    command = [str(bin / f"ampherd-{program}"), *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=timeout, **options)
    assert_no_sanitizer_report(done.stderr)
    assert done.returncode == status, f"{' '.join(command)} gave {done.returncode}:\n{done.stderr[-3000:]}"
    return done


def faked_clock(setting, monotonic_too=False):
    """The environment for a program of the release build whose clock is as libfaketime's `setting` says."""
    (library,) = Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")
    only_wall = {} if monotonic_too else {"FAKETIME_DONT_FAKE_MONOTONIC": "1"}
    return {"LD_PRELOAD": str(library), "FAKETIME": setting, **only_wall}


def assert_no_sanitizer_report(log):
    assert "Sanitizer" not in log and "runtime error:" not in log, log[-6000:]


def memory_mib(pid, which="VmRSS"):
    """Of a running process, or 0 if it has gone. VmHWM is its peak."""
    try:
        return int(re.search(rf"{which}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024
    except (OSError, TypeError):
        return 0


def children_of(pid):
    """Those of any of its threads. None if it has gone."""
    found = []
    with contextlib.suppress(OSError):
        for thread in Path(f"/proc/{pid}/task").iterdir():
            with contextlib.suppress(OSError):
                found += map(int, (thread / "children").read_text().split())
    return found


def terminate(process):
    """Asks for a clean stop and returns the exit status. No program can catch a signal while it is still loading."""
    def is_listening():
        caught = re.search(r"SigCgt:\s*(\w+)", Path(f"/proc/{process.pid}/status").read_text())[1]
        return int(caught, 16) >> (signal.SIGTERM - 1) & 1

    try:
        wait_for(lambda: process.poll() is not None or is_listening(), "it to catch SIGTERM")
        process.terminate()
        return process.wait(60)
    finally:
        process.kill()


def wait_for(condition, what, seconds=60, pause=None):
    """Returns the condition's first true value, or fails at the deadline.

    Unless given a pause, it asks less often as time passes: asking takes the processor from what is awaited."""
    start = time.monotonic()
    while not (value := condition()):
        waited_s = time.monotonic() - start
        assert waited_s < seconds, f"waited {seconds} s for {what}"
        time.sleep(pause or min(0.05 + waited_s / 5, 0.3))
    return value
