"""How often the retirement interval holds the true date of measured cells. docs/packs.md gives what -s prints.

A discharge stands for a day of a pack's life. Every third day's forecast is read over REST, for four thresholds."""

import csv
import io
import json
import math
import random
from collections import namedtuple
from datetime import datetime, timezone
from statistics import fmean, median

import pytest

from harness.agent import write_log
from harness.programs import RELEASE, run
from harness.stack import Stack

THRESHOLDS_PCT = (85, 80, 75, 70)
EVERY_DAYS = 3
EMPTIED_EVERY = 15
Cell = namedtuple("Cell", "name battery rows true_pct")
Forecast = namedtuple("Forecast", "cell true likely earliest latest")  # in days from when it was made

ADD_LIFE_SO_FAR = """
    with cuts as (select %s || '-' || cut as id, cut from generate_series(1, %s, %s) cut),
    added as (insert into packs (id, battery_type, first_seen, time, vehicle_id, packed)
              select id, %s, now(), now(), 'none', '' from cuts)
    insert into pack_days (pack_id, vehicle_id, first_at, last_at, day, soh_pct, soh_sigma_pct, discharged_ah,
                           charged_ah, discharged_wh, charged_wh, distance_km, hot_s, cold_s, charged_hot_s,
                           charged_cold_s, rested_s, rested_fall_pct, deep_discharges)
    select id, 'none', now(), now(), %s::date - (cut - age)::integer, soh, sigma, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0
    from cuts join unnest(%s::real[], %s::real[]) with ordinality life(soh, sigma, age) on age <= cut"""


@pytest.fixture(scope="module")
def cells(shared):
    found = []
    for path in sorted(path for name in ("nasa", "samsung-30q") for path in (shared / "field" / name).glob("*/*.csv")):
        battery = json.loads((path.parents[1] / "set.json").read_text())["battery"]
        rows = list(csv.DictReader(path.read_text().splitlines()))
        capacities = [float(row["ref_capacity_ah"]) for row in rows if row["ref_capacity_ah"]]
        found.append(Cell(path.stem, battery, rows, [100 * ah / battery["capacity_ah"] for ah in capacities]))
    assert len(found) >= 6
    return found


@pytest.fixture(scope="module")
def fleet(cells, tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("ageing"), bin=RELEASE) as stack:
        yield stack


def true_day(cell, threshold_pct):
    """From 1. The median of five days passes over a single odd discharge. None if the record ends first."""
    return next((at + 1 for at in range(len(cell.true_pct))
                 if median(cell.true_pct[max(at - 2, 0):at + 3]) < threshold_pct), None)


def forecasts(stack, name, lives):
    """`lives` are a cell and each day's health and sigma. Gives a Forecast for each day before the true date."""
    kind, today = stack.battery_type(name), datetime.now(timezone.utc).date()
    for number, (_, days) in enumerate(lives):
        stack.sql(ADD_LIFE_SO_FAR, f"{name}-{number}", len(days), EVERY_DAYS, kind, today, *map(list, zip(*days)))
    found = []
    for threshold_pct in THRESHOLDS_PCT:
        stack.api.patch("/settings", {"pack_retirement_soh_pct": threshold_pct})
        truths = [true_day(cell, threshold_pct) for cell, _ in lives]
        for record in stack.api.csv("/pack-records", battery_type=kind):
            number, age = map(int, record["id"].split("-")[-2:])
            dates = [(datetime.fromisoformat(record[key]).date() - today).days if record[key] else None
                     for key in ("retires_at", "retires_earliest", "retires_latest")]
            assert all(days is not None and days >= 0 for days in dates) == (record["retirement"] == "dated")
            if truths[number] and age < truths[number]:
                found.append(Forecast(lives[number][0].name, truths[number] - age, *dates))
    return found


def judge(found):
    """The share of days with a date, the share of intervals that hold, and the likely date's typical error."""
    dated = [each for each in found if each.likely is not None]

    def coverage(some):
        return fmean(each.earliest <= each.true <= each.latest for each in some)

    error = math.exp(median(abs(math.log(max(each.likely, 1) / each.true)) for each in dated))
    width = median(each.latest / max(each.likely, 1) for each in dated)
    print(f"\n{len(dated)} of {len(found)} dated; {coverage(dated):.1%} held; out by x{error:.2f}; latest x{width:.1f}")
    for name in sorted({each.cell for each in dated}):
        own = [each for each in dated if each.cell == name]
        print(f"  {name}: {coverage(own):.0%} of {len(own)}")
    return len(dated) / len(found), coverage(dated), error, width


def through_noise(cell, seed):
    """As by a gauge that settles from 9 points to between 1 and 3, and whose errors last a fortnight."""
    chance, memory = random.Random(f"{cell.name}{seed}"), math.exp(-1 / 14)
    settled_pct, error = chance.uniform(1, 3), chance.gauss(0, 1)
    for day, true_pct in enumerate(cell.true_pct):
        sigma_pct = settled_pct + (9 - settled_pct) * math.exp(-day / 4)
        error = memory * error + math.sqrt(1 - memory ** 2) * chance.gauss(0, 1)
        yield true_pct + sigma_pct * error, sigma_pct


def test_the_interval_holds_on_measured_capacities_with_a_gauges_noise(fleet, cells):
    lives = [(cell, list(through_noise(cell, seed))) for cell in cells for seed in range(12)]
    dated, held, error, width = judge(forecasts(fleet, "noisy", lives))
    assert 0.92 <= held <= 0.99
    assert dated > 0.2 and error < 1.8 and width < 5  # neither silence nor an endless interval may pass


def through_the_gauge(folder, cell, is_ever_emptied):
    """The health that a built-in model gives before each discharge. The cell is charged unseen, and its discharges stop
    at 60 to 85 % of its capacity."""
    chance, kept, number = random.Random(1), [], -1
    for row in cell.rows:
        if row["ref_capacity_ah"]:
            number, stop_ah = number + 1, float(row["ref_capacity_ah"]) * chance.uniform(0.6, 0.85)
        if float(row["ref_depth_ah"]) <= stop_ah or is_ever_emptied and number % EMPTIED_EVERY == EMPTIED_EVERY // 2:
            kept.append(row)
    log = write_log(folder / "life.csv", [{key: row[key] for key in row if not key.startswith("ref_")} for row in kept])
    ratings = [f"--{key.replace('_', '-')}={cell.battery[key]}" for key in ("capacity_ah", "min_v", "max_v")]
    done = run("agent", "replay", f"--model=default-{cell.battery['chemistry']}", *ratings, log, bin=RELEASE)
    return [(float(out["soh_pct"]), float(out["soh_sigma_pct"]))
            for row, out in zip(kept, csv.DictReader(io.StringIO(done.stdout)), strict=True) if row["ref_capacity_ah"]]


@pytest.fixture(scope="module")
def gauged(cells, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lives")
    return {emptied: [(cell, through_the_gauge(folder, cell, emptied)) for cell in cells] for emptied in (True, False)}


def test_the_interval_holds_on_the_gauges_own_estimates(fleet, gauged):
    dated, held, error, width = judge(forecasts(fleet, "gauged", gauged[True] + gauged[False]))
    assert held >= 0.92
    assert dated > 0.15 and error < 1.8 and width < 5


@pytest.mark.parametrize("chemistry", ["nmc", "nca"])
def test_a_built_in_models_stated_error_in_health_is_that_on_another_make(fleet, gauged, chemistry):
    error_pct = max(fmean(abs(soh_pct - true_pct) for (soh_pct, _), true_pct in zip(days, cell.true_pct))
                    for cell, days in gauged[False] if cell.battery["chemistry"] == chemistry)
    print(f"\ndefault-{chemistry}: health {error_pct:.1f} points")
    assert error_pct <= fleet.api.get(f"/models/default-{chemistry}")["other_make_soh_error_pct"] <= 1.5 * error_pct + 1
