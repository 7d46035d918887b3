"""Vehicles' clocks are wrong in every way; the stored times, and what counts as latest, must not be."""

import pytest

from harness.agent import play, write_log
from harness.ledger import Ride
from harness.programs import RELEASE, faked_clock, wait_for
from harness.reports import DAY, HOUR, MINUTE, SECOND, ms_of, now_ms, rfc3339

ERRORS_MS = {"1970": -now_ms(), "years ahead": 9 * 365 * DAY, "1024 weeks behind": -1024 * 7 * DAY, "an hour": HOUR}


def stored(stack, vehicle):
    return {sample["soc_pct"]: sample for sample in stack.api.items(vehicle.path + "/telemetry")}


def aged(age_ms, boot=1, monotonic_ms=1000):
    return {"boot": boot, "monotonic_ms": monotonic_ms, "sent_monotonic_ms": monotonic_ms + age_ms}


@pytest.mark.parametrize("error_ms", ERRORS_MS.values(), ids=ERRORS_MS)
def test_a_wrong_clock_is_corrected_by_the_reports_age_and_flagged(stack, error_ms):
    vehicle = stack.enroll()
    vehicle.connect()
    before = now_ms()
    vehicle.report([{"soc_pct": 1}, {"soc_pct": 2}], time_ms=before - 2 * HOUR + error_ms, **aged(2 * HOUR),
                   events=[{"kind": 3, "offset_ms": SECOND}])

    samples = stored(stack, vehicle)
    assert before <= ms_of(samples[1]["time"]) + 2 * HOUR <= now_ms()
    assert ms_of(samples[2]["time"]) - ms_of(samples[1]["time"]) == SECOND
    assert stack.api.items(vehicle.path + "/events")[0]["time"] == samples[2]["time"]
    assert samples[1]["clock_corrected"] and stack.api.get(vehicle.path)["clock_corrected"]


@pytest.mark.parametrize("error_ms", ERRORS_MS.values(), ids=ERRORS_MS)
def test_an_agent_with_a_wrong_clock_loses_nothing_and_goes_on_once_it_is_set(stack, tmp_path, error_ms):
    seconds, before = 300, now_ms()
    with Ride(stack, seconds, speed=0, bin=RELEASE, env=faked_clock(f"{error_ms // SECOND:+}")) as ride:
        ride.finish()
    samples = ride.audit(true_clock=False)
    assert all(sample["clock_corrected"] == "true" for sample in samples)
    assert before - seconds * SECOND <= ms_of(samples[0]["time"]) <= now_ms() - (seconds - 1) * SECOND
    assert before - SECOND <= ms_of(samples[-1]["time"]) <= now_ms()

    play(ride.vehicle, write_log(tmp_path / "later.csv", [{"current_a": 7, "voltage_v": 3.6}]))
    assert stack.api.get(ride.path).items() >= {"current_a": 7, "clock_corrected": False}.items()


def test_reports_and_events_that_share_a_time_are_all_kept_in_their_order(stack):
    vehicle, time_ms = stack.enroll(), now_ms()
    vehicle.report([{"soc_pct": 1}], time_ms=time_ms, events=[{"kind": 1, "value": 1}, {"kind": 1, "value": 2}])
    vehicle.report([{"soc_pct": 2}], time_ms=time_ms, events=[{"kind": 1, "value": 3}])
    assert [sample["soc_pct"] for sample in stack.api.items(vehicle.path + "/telemetry", limit=1)] == [1, 2]
    assert [event["value"] for event in stack.api.items(vehicle.path + "/events", limit=1)] == [3, 2, 1]
    assert stack.api.get(vehicle.path)["soc_pct"] == 2


def test_honest_times_are_stored_as_they_are(stack):
    vehicle, now = stack.enroll(), now_ms()
    vehicle.report([{"soc_pct": 1}], time_ms=now - 21 * DAY, **aged(21 * DAY))
    vehicle.report([{"soc_pct": 2}], time_ms=now - 20 * DAY)
    vehicle.report([{"soc_pct": 3}], time_ms=now - MINUTE, **aged(0))
    samples = stored(stack, vehicle).values()
    assert [ms_of(sample["time"]) for sample in samples] == [now - 21 * DAY, now - 20 * DAY, now - MINUTE]
    assert not any(sample["clock_corrected"] for sample in samples)


def test_a_report_from_an_earlier_boot_is_timed_by_that_boots_known_start(stack):
    vehicle, now = stack.enroll(), now_ms()
    vehicle.report([{"soc_pct": 2}], sequence=2, time_ms=now - DAY, **aged(DAY, boot=1, monotonic_ms=HOUR))
    vehicle.report([{"soc_pct": 3}], sequence=3, **aged(0, boot=2))
    vehicle.report([{"soc_pct": 1}], sequence=1, time_ms=MINUTE, boot=1, monotonic_ms=MINUTE)
    sample = stored(stack, vehicle)[1]
    assert ms_of(sample["time"]) == now - DAY - 59 * MINUTE and sample["clock_corrected"]


def test_with_no_evidence_a_report_is_timed_by_its_arrival_and_stays_backlog(stack):
    vehicle = stack.enroll()
    vehicle.report([{"soc_pct": 2}], **aged(0, boot=2))
    before = now_ms()
    vehicle.report([{"soc_pct": 1}], stream=9, time_ms=MINUTE, boot=1)
    sample = stored(stack, vehicle)[1]
    assert before <= ms_of(sample["time"]) <= now_ms() and sample["clock_corrected"]
    assert stack.api.get(vehicle.path)["soc_pct"] == 2


def test_backlog_moves_last_seen_but_not_the_latest_values(stack):
    vehicle = stack.enroll()
    vehicle.report([{"soc_pct": 40}], sequence=10)
    live = stack.api.get(vehicle.path)
    vehicle.report([{"soc_pct": 90}], sequence=1, time_ms=now_ms() - DAY, lat_e7=1, lon_e7=1)
    vehicle.report([{"soc_pct": 95}], stream=9, sequence=99, time_ms=now_ms() - 2 * DAY)
    later = stack.api.get(vehicle.path)
    assert (later["soc_pct"], later["time"], later["lat"]) == (40, live["time"], None)
    assert later["last_seen"] > live["last_seen"] and later["online"]


@pytest.mark.parametrize("ahead_ms", [2 * MINUTE, 3650 * DAY])
def test_a_time_in_the_future_does_not_pin_the_latest_values(stack, ahead_ms):
    vehicle = stack.enroll()
    vehicle.send_json({"soc_pct": 1, "time": rfc3339(now_ms() + ahead_ms)})
    wait_for(lambda: stored(stack, vehicle), "the first sample")
    assert ms_of(stack.api.get(vehicle.path)["time"]) <= now_ms()
    vehicle.send_json({"soc_pct": 2})
    wait_for(lambda: stack.api.get(vehicle.path)["soc_pct"] == 2, "the second to be the latest")
