"""The fleet of `make demo`, against the simulator's truth.

To save time it has only the first half of the vehicles; AMPHERD_DEMO_VEHICLES=25 gives it all."""

import math
import os
import re
from datetime import datetime, timedelta, timezone
from statistics import fmean

import pytest

from harness.programs import RELEASE, wait_for
from harness.stack import Stack

VEHICLES, DAYS = int(os.environ.get("AMPHERD_DEMO_VEHICLES", 13)), 6
WORN_PACKS = 2 * math.ceil(VEHICLES / 12)
THRESHOLD_PCT = 80


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Once it has lived through its history. `packs` are the records, each with its `true_pct`."""
    def has_caught_up():
        lately = datetime.now(timezone.utc) - timedelta(minutes=30)
        return stack.sql("select count(*) from vehicles where time > %s", lately) == [(VEHICLES,)]

    with Stack(tmp_path_factory.mktemp("demo"), bin=RELEASE, vehicles=VEHICLES, history_days=DAYS) as stack:
        stack.api.patch("/settings", {"alert_open_after_s": 0})
        wait_for(has_caught_up, "the fleet's history", seconds=600, pause=1)
        stack.kill("fleet")
        stack.sql("update pack_tallies set received_at = '-infinity'"  # so that they do not gather for a minute
                  " where ctid = (select ctid from pack_tallies limit 1 for update skip locked)")
        wait_for(lambda: not stack.sql("select 1 from pack_tallies"), "the tallies", seconds=180)
        truths = dict(re.findall(r"pack (\S+) starts at a true health of ([\d.]+)", stack.log("fleet")))
        stack.packs = [{**pack, "true_pct": float(truths[pack["id"]])} for pack in stack.api.items("/pack-records")]
        for pack in stack.packs:
            print(*(pack[key] for key in ("id", "true_pct", "soh_pct", "soh_sigma_pct", "retirement", "full_cycles")))
        yield stack


def test_no_healthy_pack_is_forecast_to_retire(demo):
    healthy = [pack for pack in demo.packs if pack["true_pct"] > THRESHOLD_PCT]
    assert len(healthy) == 2 * VEHICLES - WORN_PACKS
    assert [pack["id"] for pack in healthy if pack["retires_at"] or pack["retirement"] in ("due", "near")] == []
    assert not {alert["pack_id"] for alert in demo.api.items("/alerts", kind="pack_failing")} & {
        pack["id"] for pack in healthy}


def test_healthy_packs_read_within_their_band(demo):
    """The band is of 95 %, and must be narrow enough to be shown."""
    healthy = [pack for pack in demo.packs if pack["true_pct"] > THRESHOLD_PCT]
    sigmas_out = [abs(pack["soh_pct"] - pack["true_pct"]) / pack["soh_sigma_pct"] for pack in healthy]
    assert fmean(sigmas <= 1.96 for sigmas in sigmas_out) >= 0.9 and max(sigmas_out) < 3
    assert fmean(pack["soh_status"] == "known" for pack in healthy) >= 0.8


def test_the_worn_packs_are_found(demo):
    worn = {pack["id"]: pack["retirement"] for pack in demo.packs if pack["true_pct"] < THRESHOLD_PCT}
    assert list(worn.values()) == ["due"] * WORN_PACKS
    mounted = {pack["id"] for pack in demo.api.items("/packs") if pack["vehicle_id"]} & worn.keys()
    wait_for(lambda: mounted <= {alert["pack_id"] for alert in demo.api.items("/alerts", kind="pack_failing")},
             "an alert for each worn pack that is in a vehicle")
