"""What the benchmarks share: running a program for its cost, and printing each figure beside its baseline."""

import math
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from harness.programs import RELEASE, SHARED, children_of


@dataclass
class Cost:
    wall_s: float
    cpu_s: float


def command(program, *words):
    return [str(RELEASE / f"ampherd-{program}"), *map(str, words)]


def cost_of(words):
    """Runs a command to its end, with its output thrown away."""
    before, start = os.times(), time.monotonic()
    done = subprocess.run(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    wall_s, after = time.monotonic() - start, os.times()
    assert done.returncode == 0, f"{words[0]} failed: {done.stderr[-2000:]}"
    return Cost(wall_s, after.children_user + after.children_system - before.children_user - before.children_system)


def peak_mib_of(words):
    """By GNU time: a child of Python's own would be charged for the interpreter that it was forked from."""
    with tempfile.TemporaryDirectory() as scratch:
        result = Path(scratch) / "peak"
        cost_of(["/usr/bin/time", "--format=%M", f"--output={result}", *words])
        return int(result.read_text()) / 1024


def cpu_s(pid):
    """Of a running process and all that it has started."""
    try:
        ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].split()[11:15]
    except OSError:
        return 0
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK") + sum(map(cpu_s, children_of(pid)))


def percentile(values, pct):
    return sorted(values)[math.ceil(len(values) * pct / 100) - 1]


def shared_data(name):
    """A folder of ../shared. Without it the benchmark is skipped."""
    if not SHARED.is_dir():
        print("  skipped: needs the reference data in ../shared")
        sys.exit(0)
    return SHARED / name


class Figures:
    """Prints figures as they come. `finish` exits with 1 if any missed its target."""

    def __init__(self, title):
        print(title, flush=True)
        self.missed = False

    def add(self, name, value, unit, baseline, baseline_name, minimum=None, maximum=None):
        met = (minimum is None or value >= minimum) and (maximum is None or value <= maximum)
        self.missed |= not met
        limits = {"at least": minimum, "at most": maximum}
        bounds = [f"{word} {bound:,.6g}" for word, bound in limits.items() if bound is not None]
        verdict = f"; target {' and '.join(bounds)}: {'met' if met else 'MISSED'}" if bounds else ""
        decimals = 0 if value >= 1000 else 2
        ratio = f"{value / baseline:.2f} times {baseline_name}"
        print(f"  {name}: {value:,.{decimals}f} {unit}, {ratio}{verdict}", flush=True)

    def finish(self):
        sys.exit(1 if self.missed else 0)
