"""Holds the default method to the figures that it has reached on measured cells."""

import csv
import io
import json
import subprocess
import sys

import pytest

from harness.programs import RELEASE, run

# Mean errors in per cent, a little above those in docs/estimation.md.
LIMITS = {
    "a123-lfp": {"full": 0.65, "cheap": 0.9, "voltage": 0.14},
    "bboxx-lead-acid": {"full": 1.4, "usable": 1.9, "left": 0.7, "voltage": 0.14},
    "lg-18650hg2": {"full": 0.17, "cheap": 0.68, "blind": 0.39, "voltage": 0.18},
    "nasa-ageing": {"health": 1.0, "health-partial": 2.7},
    "panasonic-18650pf": {"full": 0.23, "cheap": 0.84, "blind": 0.6, "usable": 2.7, "left": 0.5, "voltage": 0.34},
}
SETTLE_S = 300


@pytest.fixture(scope="module")
def fitted(shared, tmp_path_factory):
    """Gives a set's battery.json and a model fitted on those of its logs that match."""
    models = {}

    def fit(name, pattern="*.csv"):
        folder = shared / "data" / name
        battery = json.loads((folder / "battery.json").read_text())
        if (name, pattern) not in models:
            models[name, pattern] = tmp_path_factory.mktemp("model") / "model.json"
            keys = ("chemistry", "capacity_ah", "min_v", "max_v")
            ratings = [f"--{key.replace('_', '-')}={battery[key]}" for key in keys]
            logs = sorted((folder / "fit").glob(pattern))
            run("server", "fit", *ratings, "--out", models[name, pattern], *logs, bin=RELEASE)
        return battery, models[name, pattern]

    return fit


def score(shared, name, model):
    command = [sys.executable, shared / "tools/score", name, "--bin", RELEASE, "--model", model]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    rows = [line.split() for line in done.stdout.splitlines() if line.startswith(name)]
    assert rows, done.stderr
    return {row[1]: float(row[2]) for row in rows}


@pytest.mark.parametrize("name", LIMITS)
def test_the_figures_reached_are_held(shared, fitted, name):
    battery, model = fitted(name)
    figures = score(shared, name, model)
    assert figures.keys() == battery["targets"].keys()
    for measure, figure in figures.items():
        assert figure <= min(LIMITS[name][measure], battery["targets"][measure]), figures


def test_ride_logs_alone_meet_every_target(shared, fitted):
    battery, model = fitted("panasonic-18650pf", "drive_*.csv")
    figures = score(shared, "panasonic-18650pf", model)
    assert all(figures[measure] <= target for measure, target in battery["targets"].items()), figures


def test_an_empty_cell_that_recovers_in_a_gap_is_not_taken_for_recharged(shared, fitted):
    """Late in its life this cell, emptied, rests up to 3.7 V. Its last six discharges gave 1.30 Ah on average."""
    _, model = fitted("nasa-ageing")
    done = run("agent", "replay", "--model", model, shared / "data/nasa-ageing/fit/b0005.csv", bin=RELEASE)
    late = [float(row["capacity_ah"]) for row in csv.DictReader(io.StringIO(done.stdout))][-3000:]
    assert sum(late) / len(late) == pytest.approx(1.30, abs=0.02)


def inside_the_band(model, rows, log):
    """For each settled row, whether the cycler's count lies within 1.96 sigma of the estimate."""
    columns = ["time_s", "current_a", "voltage_v", "temp_c"]
    with log.open("w", newline="") as file:
        writer = csv.DictWriter(file, columns, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)
    replayed = csv.DictReader(io.StringIO(run("agent", "replay", "--model", model, log, bin=RELEASE).stdout))
    for row, out in zip(rows, replayed, strict=True):
        if float(row["time_s"]) >= float(rows[0]["time_s"]) + SETTLE_S:
            sigma_ah = float(out["soc_sigma_pct"]) / 100 * float(out["capacity_ah"])
            yield abs(float(out["depth_ah"]) - float(row["ref_ah"])) <= 1.96 * sigma_ah


@pytest.mark.parametrize("name", ["panasonic-18650pf", "lg-18650hg2"])
def test_about_95_per_cent_of_errors_lie_in_the_95_per_cent_band(shared, fitted, tmp_path, name):
    """The filter cannot know which it has, so each run is played as recorded, through poor sensors, and from midway."""
    battery, model = fitted(name)
    inside = []
    for number, check in enumerate(battery["checks"]):
        rows = list(csv.DictReader((shared / "data" / name / "check" / check["file"]).read_text().splitlines()))
        error = 0.02 * (-1) ** number
        offset_a = error * battery["capacity_ah"]
        poor = [{**row, "current_a": float(row["current_a"]) * (1 + error) + offset_a} for row in rows]
        for played in (rows, poor, rows[len(rows) * 2 // 5:]):
            inside += inside_the_band(model, played, tmp_path / "log.csv")
    assert 0.92 <= sum(inside) / len(inside) <= 0.99
