"""Position, speed and time from a real gpsd, which reads an emulated receiver."""

import ctypes
import time
from datetime import datetime

from harness.scooter import each, side_by_side

HELSINKI = (60.1699, 24.9384)
BOARD = {"kind": "jbd", "port": "board"}


def ahead_s(status):
    return datetime.fromisoformat(status["time"]).timestamp() - time.time()


@side_by_side
def test_position_and_speed_reach_rest_and_a_dead_gpsd_is_one_fault(scooter):
    scooter.emulate("--receiver")
    port = scooter.start_gpsd()
    scooter.start(board=BOARD, position={"gpsd": f"127.0.0.1:{port}"})
    scooter.do("throttle 1")
    vehicle = scooter.await_vehicle(lambda vehicle: (vehicle["speed_kmh"] or 0) > 20, "speed")
    north_km = (vehicle["lat"] - HELSINKI[0]) * 111.4
    assert 0.005 < north_km <= scooter.truth()["distance_km"] + 0.002 and abs(vehicle["lon"] - HELSINKI[1]) < 1e-5

    scooter.gpsd.terminate()
    scooter.await_event("position_fault")
    status = scooter.await_status(lambda status: status["lat"] is None, "no position")
    assert status["speed_kmh"] is None and status["discharge_allowed"]
    scooter.start_gpsd(port)
    scooter.await_event("position_fault", cleared=True)
    assert scooter.story() == ["position_fault", "-position_fault"]


@side_by_side
def test_no_fix_is_no_position_and_no_fault(scooter):
    scooter.emulate("--receiver")
    scooter.start(board=BOARD, position={"gpsd": f"127.0.0.1:{scooter.start_gpsd()}"})
    scooter.await_status(lambda status: status["lat"], "a fix")
    scooter.do("quirk no-fix")
    scooter.await_status(lambda status: status["lat"] is None, "the fix to go")
    scooter.truths_over(6)
    assert scooter.agent.status()["faults"] == []


@side_by_side
def test_the_receivers_time_stands_in_and_outlasts_the_fix(scooter):
    scooter.emulate("--receiver")
    scooter.do("clock 7200")
    scooter.start(board=BOARD, position={"gpsd": f"127.0.0.1:{scooter.start_gpsd()}", "time": "always"})
    scooter.await_status(lambda status: abs(ahead_s(status) - 7200) < 30, "the receiver's time")
    scooter.do("quirk no-fix")
    assert abs(ahead_s(scooter.await_status(lambda status: status["lat"] is None, "the fix to go")) - 7200) < 30


def clock_is_unsynchronised():
    """adjtimex, with no mode set, only reads."""
    time_error = 5
    return ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(512)) == time_error


@each(auto=dict(keys={}, counts=clock_is_unsynchronised), never=dict(keys={"time": "never"}, counts=lambda: False))
def test_otherwise_the_receivers_time_counts_only_for_want_of_a_better(scooter, keys, counts):
    scooter.emulate("--receiver")
    scooter.do("clock 7200")
    scooter.start(board=BOARD, position={"gpsd": f"127.0.0.1:{scooter.start_gpsd()}", **keys})
    scooter.await_status(lambda status: status["lat"], "a fix")
    scooter.truths_over(2)
    assert abs(ahead_s(scooter.agent.status()) - 7200 * counts()) < 30


@side_by_side
def test_a_date_1024_weeks_behind_is_not_believed(scooter):
    scooter.emulate("--receiver", quirks="rolled-over")
    scooter.start(board=BOARD, position={"gpsd": f"127.0.0.1:{scooter.start_gpsd()}", "time": "always"})
    assert abs(ahead_s(scooter.await_status(lambda status: status["lat"], "a fix"))) < 30
