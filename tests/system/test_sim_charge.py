"""`ampherd-sim charge`. The charger's own targets are held by the unit tests."""

import csv
from xml.etree import ElementTree

from harness.programs import RELEASE, run


def test_it_prints_our_figures_beside_the_papers_and_writes_tables_and_plots(tmp_path):
    out = tmp_path / "new folder"
    printed = run("sim", "charge", "--out", out, bin=RELEASE).stdout
    assert "68 periods" in printed and "simulated" in printed

    with open(out / "charge.csv") as file:
        last_rows = {row["run"]: row for row in csv.DictReader(file)}
    assert set(last_rows) == {"nmc", "nca", "lfp", "lead-acid", "nmc pulses", "nmc same mean"}
    assert all(float(row["soc_pct"]) > 98 for row in last_rows.values())

    with open(out / "charge-steps.csv") as file:
        last_rows = {row["regulator"]: row for row in csv.DictReader(file)}
    assert set(last_rows) == {"fuzzy", "integral", "unit-step"}
    assert all(abs(float(row["charge_a"]) - 10) < 3.2 for row in last_rows.values())

    plots = [ElementTree.parse(path).getroot() for path in out.glob("*.svg")]
    assert len(plots) == 5 and all(plot.tag.endswith("svg") for plot in plots)
