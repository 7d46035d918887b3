"""Holds health and its band to the figures reached on measured cells, used as rental packs are. See docs/health.md."""

import csv
import io
import json
import random
from statistics import fmean

import pytest

from harness.agent import play, write_log
from harness.cell import RATING, log_rows, ride
from harness.programs import RELEASE, run
from harness.stack import Stack
from harness.trainings import train

COLUMNS = ("time_s", "current_a", "voltage_v", "temp_c")
EMPTIED_EVERY = 15
# Mean errors in points, a little above those in docs/health.md.
LIMITS = {"nasa": {"day-one": 1.6, "trained": 2.2}, "samsung-30q": {"day-one": 1.25, "trained": 1.6}}


def read(path):
    with path.open() as file:
        return [{key: float(cell) for key, cell in row.items() if cell} for row in csv.DictReader(file)]


def as_rented(rows, some_emptied):
    """Each discharge stops at 60 to 85 % of its capacity."""
    chance, kept, number, stop_ah = random.Random(1), [], -1, 0
    for row in rows:
        if "ref_capacity_ah" in row:
            number, stop_ah = number + 1, row["ref_capacity_ah"] * chance.uniform(0.6, 0.85)
        if row["ref_depth_ah"] <= stop_ah or (some_emptied and number % EMPTIED_EVERY == EMPTIED_EVERY // 2):
            kept.append(row)
    return kept


def without_references(path, rows):
    return write_log(path, [{key: row[key] for key in COLUMNS} for row in rows])


def flags(battery):
    return [f"--{key.replace('_', '-')}={value}" for key, value in battery.items() if key != "chemistry"]


def replayed(model, log, *words):
    return list(csv.DictReader(io.StringIO(run("agent", "replay", "--model", model, *words, log, bin=RELEASE).stdout)))


class Cells:
    def __init__(self, folder, scratch):
        self.folder, self.scratch = folder, scratch
        self.battery = json.loads((folder / "set.json").read_text())["battery"]
        self.built_in = f"default-{self.battery['chemistry']}"

    def training_logs(self):
        paths = sorted((self.folder / "fit").glob("*.csv"))
        return [without_references(self.scratch / path.name, as_rented(read(path), True)) for path in paths]

    def judge(self, model, some_emptied):
        """The mean error before each discharge, the mean sigma, and the share of errors beyond two sigmas."""
        misses = []
        for path in sorted((self.folder / "check").glob("*.csv")):
            rows, rated_ah = as_rented(read(path), some_emptied), self.battery["capacity_ah"]
            out = replayed(model, without_references(self.scratch / "log.csv", rows), *flags(self.battery))
            misses += [(abs(float(got["soh_pct"]) - 100 * row["ref_capacity_ah"] / rated_ah),
                        float(got["soh_sigma_pct"]))
                       for row, got in zip(rows, out, strict=True) if "ref_capacity_ah" in row]
        errors, sigmas = zip(*misses)
        return fmean(errors), fmean(sigmas), fmean(error > 2 * sigma for error, sigma in misses)


@pytest.fixture(params=LIMITS)
def cells(request, shared, tmp_path):
    return Cells(shared / "field" / request.param, tmp_path)


def test_a_cell_of_another_make_is_read_on_day_one(cells):
    error, sigma, missed = cells.judge(cells.built_in, some_emptied=True)
    assert error <= LIMITS[cells.folder.name]["day-one"] and sigma <= 2.5 and missed <= 0.1


def test_with_no_training_and_no_deep_discharge_the_band_is_wide_and_holds(cells):
    _, sigma, missed = cells.judge(cells.built_in, some_emptied=False)
    assert sigma > 4 and missed <= 0.1


def test_a_model_fitted_on_other_cells_discharges_reads_one_that_is_never_emptied(cells, tmp_path):
    ratings = ["--chemistry", cells.battery["chemistry"], *flags(cells.battery)]
    run("server", "fit", *ratings, "--out", tmp_path / "model.json", *cells.training_logs(), bin=RELEASE)
    error, sigma, missed = cells.judge(tmp_path / "model.json", some_emptied=False)
    assert error <= LIMITS[cells.folder.name]["trained"] and sigma <= 3 and missed <= 0.1


def test_a_car_s_gaps_and_shallow_cycles_leave_its_health_a_guess_that_holds(shared):
    folder = shared / "field/cars"
    spec = json.loads((folder / "set.json").read_text())
    out = replayed("default-nmc", folder / "check/car1.csv", *flags(spec["battery"]))
    assert all(abs(float(row["soh_pct"]) - spec["health_pct"]) <= 2 * float(row["soh_sigma_pct"]) for row in out)
    assert float(out[-1]["soh_pct"]) == pytest.approx(spec["health_pct"], abs=5)


def steady_life(cycles, seed):
    """A made-up cell that fades by a fifth: discharges alone at 1C, a row a minute, one in four to empty."""
    from_s, chance = 0, random.Random(seed)
    for cycle in range(cycles):
        rows = list(log_rows([0] + [3] * 100, step_s=60, capacity_ah=3 - 0.6 * cycle / cycles))
        for row in rows if cycle % 4 == 1 else rows[:int(len(rows) * chance.uniform(0.7, 0.85))]:
            yield {**{key: row[key] for key in COLUMNS}, "time_s": from_s + row["time_s"]}
        from_s += 8 * 3600


def sparse_rides(seed, step_s, as_means):
    """Four rides from full to a fifth or so, charged unseen, with one row in `step_s`."""
    for number in range(4):
        rows = ride(10 * seed + number)
        for at in range(0, len(rows) * 4 // 5, step_s):
            row = {key: rows[at][key] for key in COLUMNS}
            if as_means and at > 0:
                row["current_a"] = round(fmean(past["current_a"] for past in rows[at - step_s + 1:at + 1]), 3)
            yield {**row, "time_s": number * 8 * 3600 + at}


@pytest.fixture(scope="module")
def quick_stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("stack"), bin=RELEASE) as running:
        yield running


def trained_on(stack, battery_type, logs, folder):
    stack.battery_type(battery_type, series=1, parallel=1, **RATING)
    for rows in logs:
        play(stack.enroll(battery_type=battery_type), write_log(folder / "log.csv", list(rows)), bin=RELEASE)
    training = train(stack, battery_type)
    print(training["detail"])
    assert (training["state"], training["gate"]) == ("done", "passed"), training["detail"]
    assert "broken" not in training["detail"]
    return training


def test_a_fleet_learns_from_steady_discharges_alone_and_its_gate_judges_health(quick_stack, tmp_path):
    training = trained_on(quick_stack, "steady", [steady_life(12, seed) for seed in range(5)], tmp_path)
    assert "Health is off by" in training["detail"]
    scores = quick_stack.api.get(f"/models/{training['model_id']}")["scores"]["fused"]
    assert scores["health_error_pct"] < min(3, scores["incumbent_health_error_pct"])


@pytest.mark.parametrize("step_s, as_means", [(10, False), (60, False), (60, True)])
def test_a_fleet_learns_from_sparse_rides_and_calls_no_sensor_broken(quick_stack, tmp_path, step_s, as_means):
    logs = [sparse_rides(seed, step_s, as_means) for seed in range(5)]
    trained_on(quick_stack, f"sparse-{step_s}-{as_means:d}", logs, tmp_path)
