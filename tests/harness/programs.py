"""Where the built programs and the reference data are, and how tests run the one and wait on it."""

import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
RELEASE = ROOT / "build/bin"
SANITIZED = ROOT / "build/sanitized/bin"


def run(program, *words, status=0, bin=SANITIZED, timeout=300, **options):
    """Runs ampherd-PROGRAM to its end and checks its exit status. Heavy sums should take bin=RELEASE."""
    command = [str(bin / f"ampherd-{program}"), *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=timeout, **options)
    assert_no_sanitizer_report(done.stderr)
    assert done.returncode == status, f"{' '.join(command)} gave {done.returncode}:\n{done.stderr[-3000:]}"
    return done


def assert_no_sanitizer_report(log):
    assert "Sanitizer" not in log and "runtime error:" not in log, log[-6000:]


def wait_for(condition, what, seconds=60, pause=0.05):
    """Returns the condition's first true value, or fails at the deadline."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(pause)
    return value
