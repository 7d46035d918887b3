"""Holds the whole running product to the figures that it has reached on field logs."""

import json
import subprocess
import sys

import pytest

from harness.programs import RELEASE

# A little above those in docs/accuracy.md.
LIMITS = {
    "nasa": {"health-day-one": 2.5, "health-trained": 3, "band-missed": 15, "band-width": 4},
    "samsung-30q": {"health-day-one": 1.5, "health-trained": 2.5, "band-missed": 15, "band-width": 4},
    "sparse": {"charge": 1.3},
    "cars": {"range": 6.8, "health": 5, "false-alarms": 0},
    "unicycle": {"range-drift": 19.5, "run-against-replay": 0.05, "false-alarms": 0},
    "pack-logs": {"false-alarms": 0, "false-suspects": 0, "suspects-missed": 0, "fires-missed": 0},
    "indentation": {"missed-with-probe": 0, "missed-without-probe": 0},
}


@pytest.mark.parametrize("name", LIMITS)
def test_the_figures_reached_are_held(shared, name):
    command = [sys.executable, shared / "tools/score-field", name, "--bin", RELEASE]
    done = subprocess.run(command, capture_output=True, text=True, timeout=1500)
    print(done.stdout)
    figures = {row[1]: float(row[2]) for row in map(str.split, done.stdout.splitlines()) if row[0] == name}
    targets = json.loads((shared / "field" / name / "set.json").read_text())["targets"]
    assert figures.keys() == targets.keys(), done.stderr
    for measure, figure in figures.items():
        assert figure <= min(LIMITS[name][measure], targets[measure]), figures
