"""`fit`, `replay` and the lead-acid experiment, as their users run them."""

import csv
import html
import io
import json
import math
import re

import jsonschema
import pytest

from harness import cell
from harness.programs import RELEASE, ROOT, run

RATING = ["--chemistry=nmc", "--capacity-ah=2", "--min-v=3", "--max-v=4.2"]
METHODS = ["counting", "fuel-gauge", "ann", "ann-situated", "fnn-cmac", "fused"]
SCHEMA = json.loads((ROOT / "schema/model.schema.json").read_text())


def ride(series=1, parallel=1, rows=1000):
    """A 2 Ah cell with a straight rest curve and 50 mOhm, from full; each row also has the true charge drawn."""
    drawn_ah = 0
    for row in range(rows):
        current_a = 0 if row == 0 else 1.4 + 1.2 * math.sin(row / 3) + math.sin(row / 17)
        drawn_ah += current_a * 5 / 3600
        yield {
            "time_s": 5 * row,
            "current_a": round(current_a * parallel, 4),
            "voltage_v": round((4.19 - 0.5 * drawn_ah - 0.05 * current_a) * series, 4),
            "temp_c": 25,
            "ref_ah": round(drawn_ah * parallel, 5),
        }


def write(path, rows, leave_out=()):
    rows = list(rows)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, [name for name in rows[0] if name not in leave_out], extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)
    return path


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def replay(model, log, *flags):
    return table(run("agent", "replay", "--model", model, *flags, log).stdout)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("estimation")


@pytest.fixture(scope="module")
def log(folder):
    return write(folder / "<b>ride.csv", ride(), leave_out=["ref_ah"])


@pytest.fixture(scope="module")
def fitting(folder, log):
    return run("server", "fit", *RATING, "--out", folder / "model.json", "--report", folder / "fit.html", log)


@pytest.fixture(scope="module")
def model(folder, fitting):
    return folder / "model.json"


def test_fit_shows_progress_and_the_quality_of_every_method(fitting):
    assert "read 1000 rows from 1 log" in fitting.stderr
    assert re.search(r"\[(\d+)/\1\] fitting", fitting.stderr)
    for method in METHODS:
        charge, voltage = re.search(rf"  {method} +([\d.]+) % +([\d.]+) %", fitting.stdout).groups()
        assert float(charge) < 2 and float(voltage) < 1.5


def test_fitted_and_built_in_models_match_the_schema(model):
    built_in = sorted((ROOT / "common/wire/default_models").glob("*.json"))
    assert len(built_in) == 4
    for path in [model, *built_in]:
        jsonschema.validate(json.loads(path.read_text()), SCHEMA)


def test_fit_is_deterministic_and_takes_a_pack_for_its_cells(tmp_path):
    single = write(tmp_path / "cell.csv", ride())
    pack = write(
        tmp_path / "pack.csv",
        ({**row, **{name: 4 * row[name] for name in ("current_a", "voltage_v", "ref_ah")}} for row in ride()),
    )
    for name, words in {"a": [single], "b": [single], "c": ["--series=4", "--parallel=4", pack]}.items():
        run("server", "fit", *RATING, "--out", tmp_path / name, *words, bin=RELEASE)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes() == (tmp_path / "c").read_bytes()


def assert_gauges_an_unseen_ride(tmp_path, rating, logs, unseen):
    """Of a cell of 3 Ah."""
    run("server", "fit", *rating, "--out", tmp_path / "model.json", *logs, bin=RELEASE)
    truth = [float(row["ref_ah"]) for row in table(unseen.read_text())]
    for method in METHODS:
        done = run("agent", "replay", "--model", tmp_path / "model.json", "--method", method, unseen, bin=RELEASE)
        misses = [abs(float(row["depth_ah"]) - true_ah) for row, true_ah in zip(table(done.stdout), truth)]
        assert sum(misses) / len(misses) < 0.07 * 3, method


@pytest.mark.parametrize("kinds", [["drive"], ["ocv", "pulse"]])
def test_fit_works_from_a_made_up_cells_rides_alone_or_laboratory_tests_alone(tmp_path, kinds):
    pulses = [0] * 30 + ([3] * 2 + [0] * 20 + [6] * 2 + [0] * 20 + [3] * 36 + [0] * 120) * 25
    made = {"drive": [cell.ride(seed, step_s=5) for seed in (1, 2)],
            "ocv": [cell.log_rows([0] + [0.15] * 1300, step_s=60)], "pulse": [cell.log_rows(pulses, step_s=5)]}
    logs = [write(tmp_path / f"{kind}{at}.csv", rows) for kind in kinds for at, rows in enumerate(made[kind])]
    assert_gauges_an_unseen_ride(tmp_path, cell.FIT_FLAGS, logs, write(tmp_path / "unseen.csv", cell.ride(step_s=5)))


@pytest.mark.parametrize("kinds", [["drive"], ["ocv", "pulse"]])
def test_fit_works_from_rides_alone_or_laboratory_tests_alone(shared, tmp_path, kinds):
    folder = shared / "data/lg-18650hg2/fit"
    unseen = folder / "drive_25c_mixed5.csv"
    logs = [path for kind in kinds for path in sorted(folder.glob(f"{kind}_25c*.csv")) if path != unseen]
    rating = ["--chemistry=nmc", "--capacity-ah=3", "--min-v=2.8", "--max-v=4.2"]
    assert_gauges_an_unseen_ride(tmp_path, rating, logs, unseen)


@pytest.mark.parametrize(
    "rows, flags, complaint",
    [
        (list(ride(series=10)), [], "give --series and --parallel"),
        (list(ride()), ["--capacity-ah=0.2"], "capacity"),
        (list(ride(parallel=4))[1:], [], "give --parallel"),
        (list(ride()), ["--series=10"], "suits --min-v and --series"),
        (list(ride(rows=3)), [], "discharge"),
        (list(ride(rows=100)), [], "give one of at least 20 %"),
    ],
)
def test_fit_refuses_logs_that_cannot_give_a_model_and_keeps_the_old_one(tmp_path, rows, flags, complaint):
    out = tmp_path / "model.json"
    out.write_text("the old model")
    done = run("server", "fit", *RATING, *flags, "--out", out, write(tmp_path / "log.csv", rows), status=1)
    assert complaint in done.stderr
    assert out.read_text() == "the old model"


def test_fit_leaves_out_voltages_that_no_cell_could_have(tmp_path):
    """As from a board that has not woken yet, or a corrupt frame."""
    for name, wild_v in {"wild": {0: 0, 300: 65.535, 600: 0}, "empty": {0: "", 300: "", 600: ""}}.items():
        rows = ({**row, "voltage_v": wild_v.get(number, row["voltage_v"])} for number, row in enumerate(ride()))
        run("server", "fit", *RATING, "--out", tmp_path / name, write(tmp_path / "log.csv", rows), bin=RELEASE)
    assert (tmp_path / "wild").read_bytes() == (tmp_path / "empty").read_bytes()


def test_neither_command_overwrites_a_log(tmp_path, log):
    first = write(tmp_path / "first.csv", ride())
    before = first.read_bytes()
    assert "overwrite" in run("server", "fit", *RATING, "--out", first, log, status=2).stderr
    assert "overwrite" in run("agent", "replay", "--model=default-nmc", "--report", first, first, status=2).stderr
    assert first.read_bytes() == before


@pytest.mark.parametrize("method", METHODS)
def test_replay_follows_the_charge_using_neither_later_rows_nor_the_reference(model, log, tmp_path, method):
    whole = replay(model, log, "--method", method)
    assert [float(row["time_s"]) for row in whole] == [row["time_s"] for row in ride()]
    assert max(abs(float(out["depth_ah"]) - row["ref_ah"]) for out, row in zip(whole, ride())) < 0.1

    misleading = write(tmp_path / "start.csv", ({**row, "ref_ah": -row["ref_ah"]} for row in ride(rows=400)))
    assert replay(model, misleading, "--method", method) == whole[:400]


def test_replay_scales_to_a_pack_and_to_another_capacity(model, log, tmp_path):
    pack_log = write(tmp_path / "pack.csv", ride(series=10, parallel=6))
    # To `fused` another capacity means another make of cell, of which it expects less. Counting makes no such guess.
    for method, cells in {"fused": ["--parallel=6"], "counting": ["--parallel=3", "--capacity-ah=4"]}.items():
        cell = replay(model, log, "--method", method)[600]
        pack = replay(model, pack_log, "--method", method, "--series=10", *cells)[600]
        for column, factor in {"soc_pct": 1, "depth_ah": 6, "usable_wh": 60, "predicted_v": 10}.items():
            assert float(pack[column]) == pytest.approx(factor * float(cell[column]), rel=0.005)
    larger = replay(model, pack_log, "--series=10", "--parallel=3", "--capacity-ah=4")[600]
    assert float(larger["depth_ah"]) == pytest.approx(6 * list(ride())[600]["ref_ah"], rel=0.03)
    assert "give --series" in run("agent", "replay", "--model", model, pack_log, status=1).stderr


def test_replay_gives_each_bank_its_charge(model, tmp_path):
    rows = list(ride(rows=500))
    for row in rows:
        row["bank1_v"], row["bank2_v"] = row["voltage_v"], row["voltage_v"] - 0.05
        row["voltage_v"] = row["bank1_v"] + row["bank2_v"]
    last = replay(model, write(tmp_path / "banks.csv", rows))[-1]
    assert float(last["bank1_soc_pct"]) - float(last["bank2_soc_pct"]) == pytest.approx(5, abs=1.5)


def test_replay_keeps_rows_with_empty_cells_and_counts_nothing_in_a_gap(model, tmp_path):
    rows = list(ride(rows=300))
    rows[0]["voltage_v"] = rows[50]["voltage_v"] = rows[60]["current_a"] = rows[70]["temp_c"] = ""
    for row in rows[200:]:
        row["time_s"] += 3600
    out = replay(model, write(tmp_path / "holes.csv", rows), "--method=counting")
    assert len(out) == 300 and out[0]["soc_pct"] == ""
    assert float(out[-1]["depth_ah"]) == pytest.approx(rows[-1]["ref_ah"], abs=0.06)


def test_replay_names_the_built_in_models_when_given_none_of_them(log):
    assert "default-lead-acid" in run("agent", "replay", "--model=default-nimh", log, status=1).stderr


def test_reports_stand_alone_and_keep_names_as_text(folder, model, log):
    run("agent", "replay", "--model", model, "--report", folder / "replay.html", log)
    for name in ("fit.html", "replay.html"):
        page = (folder / name).read_text()
        assert page.count("<svg") >= 4
        assert "<b>ride.csv" in html.unescape(page) and "<b>" not in page
        assert not re.search(r"<script|<link|src=|href=|\bnan\b", page)


@pytest.mark.parametrize("flags", [[], ["--health-pct=70"]])
def test_fnn_cmac_learns_a_lead_acid_battery_in_twenty_cycles_and_counting_does_not(tmp_path, flags):
    cycles = table(run("sim", "cycle", *flags, "--out", tmp_path, bin=RELEASE).stdout)
    first, last = ({name: abs(float(value)) for name, value in cycles[k].items()} for k in (0, -1))
    assert last["cycle"] == 20
    assert last["fnn_cmac_cut_off_error_pct"] <= 7 < first["fnn_cmac_cut_off_error_pct"]
    assert last["fnn_cmac_mean_error_pct"] < 0.7 * first["fnn_cmac_mean_error_pct"]
    assert last["counting_cut_off_error_pct"] > 20
    assert "fnn-cmac, last cycle" in (tmp_path / "cycle.svg").read_text()
