"""What the API says of each built-in model is true. docs/models.md gives what -s prints."""

import csv
import io
import json
from statistics import fmean

import pytest

from harness.agent import write_log
from harness.programs import RELEASE, run

SETTLE_S = 300
INPUTS = ("time_s", "current_a", "voltage_v", "temp_c")


def assert_fair(stated, measured):
    """It may be rounded up, but not so far as to say nothing."""
    assert measured <= stated <= 1.5 * measured + 1


def test_each_names_the_cell_that_its_file_was_fitted_on(stack):
    models = {model["id"]: model for model in stack.api.items("/models") if model["origin"] == "built-in"}
    for name in "default-nmc", "default-nca":
        assert models[name]["cell_make"] in models[name]["description"]
    assert "12 V 17 Ah" in models["default-lead-acid"]["cell_make"]
    assert models["default-lfp"]["cell_make"] is None and "no measured cell" in models["default-lfp"]["description"]


@pytest.mark.parametrize("model, other_make", [("default-nmc", "panasonic-18650pf"), ("default-nca", "lg-18650hg2"),
                                               ("default-lfp", "a123-lfp")])
def test_the_stated_error_in_charge_is_that_on_another_make(stack, shared, tmp_path, model, other_make):
    """Each drive at 0 °C or more is begun under load, a quarter and a half of the way in."""
    battery, errors = json.loads((shared / "data" / other_make / "battery.json").read_text()), []
    for check in (check for check in battery["checks"] if check["ambient_c"] >= 0):
        rows = list(csv.DictReader((shared / "data" / other_make / "check" / check["file"]).read_text().splitlines()))
        loaded = [at for at, row in enumerate(rows) if float(row["current_a"]) > 0.02 * battery["capacity_ah"]]
        for share in 0.25, 0.5:
            ride = rows[loaded[int(share * len(loaded))]:loaded[-1] + 1]
            log = write_log(tmp_path / "ride.csv", [{key: row[key] for key in INPUTS} for row in ride])
            done = run("agent", "replay", "--model", model, "--capacity-ah", battery["capacity_ah"], log, bin=RELEASE)
            pairs = zip(ride, csv.DictReader(io.StringIO(done.stdout)), strict=True)
            errors.append(fmean(abs(float(out["depth_ah"]) - float(row["ref_ah"])) for row, out in pairs
                                if float(row["time_s"]) >= float(ride[0]["time_s"]) + SETTLE_S))
    error_pct = 100 * fmean(errors) / battery["capacity_ah"]
    print(f"\n{model} on {other_make}: charge {error_pct:.1f} points over {len(errors)} runs")
    assert_fair(stack.api.get(f"/models/{model}")["other_make_soc_error_pct"], error_pct)
