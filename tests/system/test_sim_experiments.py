"""ampherd-sim drive and range, as a user runs them. tests/unit/test_drive.c holds the drive's own targets."""

import csv
import re
from statistics import mean
from xml.etree import ElementTree

import pytest

from harness.agent import write_log
from harness.programs import RELEASE, run

STEADY_RIDE = "time_s,speed_kmh\n" + "".join(f"{s},{20 if s % 100 else 0}\n" for s in range(0, 600, 10))


def figures(output, label):
    """The numbers that follow a row's label."""
    return [float(word) for word in re.search(re.escape(label) + r"((?: +[-+]?[\d.]+)+)", output)[1].split()]


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    out = tmp_path_factory.mktemp("drive") / "new"
    return run("sim", "drive", "--out", out, bin=RELEASE).stdout, out


@pytest.fixture(scope="module")
def range_trial(shared, tmp_path_factory):
    out = tmp_path_factory.mktemp("range")
    trips = sorted((shared / "rides/scooter-trips").glob("trip_*.csv"))
    return run("sim", "range", *trips, "--out", out, bin=RELEASE, timeout=900).stdout, out


def test_the_drive_figures_stand_beside_the_papers_and_agree_with_the_csv(drive):
    output, out = drive
    sprint = [row for row in rows_of(out / "drive.csv") if row["target_kmh"] == "40" and row["rider_kg"] == "65"]
    muscle, open_loop = (
        next(row for row in sprint if row["controller"] == name and float(row["speed_kmh"]) >= 39.5)
        for name in ("muscle", "open loop")
    )
    later_s, _, papers_s = figures(output, "later than open loop, s")
    saved_pct, _, papers_pct = figures(output, "energy saved on reaching 40 km/h, %")
    assert (papers_s, papers_pct) == (1.5, 30)
    assert later_s == pytest.approx(float(muscle["time_s"]) - float(open_loop["time_s"]), abs=0.03)
    assert saved_pct == pytest.approx(100 - 100 * float(muscle["drawn_wh"]) / float(open_loop["drawn_wh"]), abs=0.2)
    assert len([ElementTree.parse(plot) for plot in out.glob("*.svg")]) == 5


def test_the_pi_controller_is_a_fair_rival(drive):
    output, _ = drive
    assert figures(output, "later than open loop, s")[1] < 0.5
    assert figures(output, "worst error at 20 km/h on 5 % slopes, km/h")[1] < 0.5
    assert figures(output, "overshoot at 30 km/h with 136 kg, %")[1] < 3


def test_range_is_within_7_percent_once_a_fifth_of_the_ride_is_done(range_trial):
    rides = rows_of(range_trial[1] / "range-accuracy.csv")
    for column, least, most in (("rider_kg", 55, 105), ("ambient_c", 0, 30)):
        values = [float(ride[column]) for ride in rides]
        assert min(values) < least and max(values) > most
    assert mean(float(ride["error_km"]) / float(ride["ridden_km"]) for ride in rides) < 0.04


def test_the_stricter_measures_of_range_keep_the_level_reached(range_trial):
    output, _ = range_trial
    assert figures(output, "mean error, % of the distance left")[0] < 8.5
    assert figures(output, "mean error at a fifth, % of the ride")[0] < 8


def test_the_safe_speed_arrives_in_99_percent_of_500_runs(range_trial):
    runs = rows_of(range_trial[1] / "range-arrival.csv")
    assert len(runs) == 500
    assert sum(float(row["spare_km"]) > 0 for row in runs) >= 495


def test_arriving_is_not_bought_by_refusing_far_destinations(range_trial):
    runs = rows_of(range_trial[1] / "range-arrival.csv")
    assert sum(float(row["destination_km"]) > float(row["uncapped_km"]) for row in runs) >= 40
    assert mean(float(row["spare_km"]) for row in runs) < 0.3 * mean(float(row["destination_km"]) for row in runs)


def test_range_and_the_safe_speed_hold_on_made_up_routes(tmp_path):
    for top_kmh, block_s in (16, 50), (20, 80), (24, 120):
        speeds = [min(top_kmh, 4 * max(0, min(s % block_s - 8, block_s - s % block_s))) for s in range(900)]
        write_log(tmp_path / f"route-{top_kmh}.csv", [{"speed_kmh": speed} for speed in speeds])
    run("sim", "range", *sorted(tmp_path.glob("route-*")), "--rides", 6, "--runs", 20, "--out", tmp_path, bin=RELEASE)
    rides, runs = rows_of(tmp_path / "range-accuracy.csv"), rows_of(tmp_path / "range-arrival.csv")
    assert len(rides) == 6 and mean(float(ride["error_km"]) / float(ride["ridden_km"]) for ride in rides) < 0.07
    assert len(runs) == 20 and all(float(row["spare_km"]) > 0 for row in runs)
    assert mean(float(row["spare_km"]) for row in runs) < 0.3 * mean(float(row["destination_km"]) for row in runs)


def test_any_log_with_speed_is_a_route_and_a_seed_repeats(tmp_path):
    ride = tmp_path / "ride.csv"
    ride.write_text(STEADY_RIDE)
    words = ("sim", "range", ride, "--rides", 1, "--runs", 1, "--seed")
    first, other = run(*words, 1, "--out", tmp_path).stdout, run(*words, 2, bin=RELEASE).stdout
    assert first == run(*words, 1).stdout != other
    assert "default-nmc" in first
    assert 20 < figures(first, "mean length, km")[0] < 70
    ElementTree.parse(tmp_path / "range.svg")


@pytest.mark.parametrize(
    "content, flags, cause",
    [
        ("time_s,current_a,voltage_v\n0,1,4\n1,1,4\n", [], "speed"),
        ("time_s,speed_kmh\n0,0\n30,0\n", [], "a ride must cover 100 m"),
        ("time_s,speed_kmh\n0,0\n1,900\n", [], "ride.csv:3"),
        ("time_s,speed_kmh\n" + "".join(f"{60 * i},20\n" for i in range(800)), [], "at most 12 hours"),
        (STEADY_RIDE, ["--model", "default-lead-acid"], "does not suit"),
    ],
    ids=["no speed", "parked", "too fast", "too long", "wrong model"],
)
def test_an_unusable_trial_is_refused_with_its_cause(tmp_path, content, flags, cause):
    (tmp_path / "ride.csv").write_text(content)
    assert cause in run("sim", "range", tmp_path / "ride.csv", *flags, status=1).stderr
