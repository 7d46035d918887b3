"""An emulated VESC, through the real agent, to REST."""

import binascii
import os
import signal
import struct
import subprocess

from harness.programs import wait_for
from harness.scooter import each, side_by_side

FIRMWARE, GET_VALUES, SET_CURRENT, SET_BRAKE, LEVERS, GET_SETUP, SET_LIMITS, GET_LIMITS = 0, 4, 6, 7, 32, 47, 48, 91
BOARD = {"kind": "jbd", "port": "board"}
DRIVE = {"top_kmh": 25, "max_motor_a": 35, "max_brake_a": 15}


def payloads(scooter):
    """All that the controller has been sent, which must be nothing but sound frames."""
    heard, found = scooter.heard("controller"), []
    while heard:
        size = heard[1]
        found.append(heard[2:2 + size])
        assert heard[:size + 5] == bytes([2, size]) + found[-1] + struct.pack(">HB", binascii.crc_hqx(found[-1], 0), 3)
        heard = heard[size + 5:]
    return found


def commands(scooter):
    return {payload[0] for payload in payloads(scooter)}


def await_steady(scooter, speed_kmh):
    wait_for(lambda: all(abs(truth["speed_kmh"] - speed_kmh) < 1.5 for truth in scooter.truths_over(2)), "that speed")


@each(current=dict(quirks="text,split,corrupt,noise", odometer_km=1234),
      firmware_3=dict(quirks="firmware-3", odometer_km=0, wheel_mm=250))
def test_watching_reports_the_ride_and_sends_no_command(scooter, quirks, odometer_km, **keys):
    scooter.emulate("--controller", board="none", quirks=quirks)
    scooter.start(controller={"port": "controller", **keys})
    scooter.do("throttle 1")
    wait_for(lambda: scooter.truth()["speed_kmh"] > 22, "top speed")
    truth = scooter.truths_over(3)[-1]
    scooter.finish()

    vehicle = scooter.api.get(scooter.vehicle.path)
    assert abs(vehicle["speed_kmh"] - truth["speed_kmh"]) < 1.5
    assert abs(vehicle["voltage_v"] - truth["voltage_v"]) < 1
    assert abs(vehicle["odometer_km"] - odometer_km - truth["distance_km"]) < 0.02
    assert 17 < max(sample["current_a"] for sample in scooter.samples()) < 20
    assert (vehicle["controller_temp_c"], vehicle["motor_temp_c"]) == (31, 42)
    assert scooter.story() == []
    assert commands(scooter) <= {FIRMWARE, GET_VALUES, GET_SETUP}


@each(firmware_2=dict(quirks="firmware-2", mode="drive", cause="firmware 2.x is not supported"),
      no_speed=dict(quirks="firmware-3", mode="drive", cause="set controller.wheel_mm"),
      no_limits=dict(quirks="firmware-3", mode="limit", cause="update it for limit mode"))
def test_firmware_that_will_not_do_is_named_and_never_commanded(scooter, quirks, mode, cause):
    scooter.emulate("--controller", quirks=quirks)
    controller = {"port": "controller", "mode": mode, "levers": "throttle", "max_battery_a": 15}
    scooter.start(board=BOARD, controller=controller, drive=DRIVE)
    assert cause in scooter.await_event("controller_fault")["detail"]
    assert commands(scooter) <= {FIRMWARE, GET_SETUP, GET_LIMITS}


@side_by_side
def test_an_unplugged_controller_is_one_fault_and_its_own_trouble_another(scooter):
    scooter.emulate("--controller", board="none")
    scooter.start(controller={"port": "controller"})
    scooter.do("unplug controller")
    scooter.await_status(lambda status: not status["discharge_allowed"], "protection to fail safe")
    assert scooter.await_vehicle(lambda vehicle: vehicle["conditions"], "the fault")["speed_kmh"] is None
    scooter.do("plug controller")
    scooter.await_event("controller_fault", cleared=True)
    scooter.do("quirk tripped")
    assert scooter.await_event("controller_alarm")["detail"] == "motor hot"
    assert scooter.story() == ["controller_fault", "-controller_fault", "controller_alarm"]


@side_by_side
def test_limit_mode_caps_speed_and_current_and_writes_no_flash(scooter):
    scooter.emulate("--controller", "--temp-c=30")
    scooter.start(board=BOARD, controller={"port": "controller", "mode": "limit", "max_battery_a": 15},
                  drive={"top_kmh": 20})
    scooter.await_truth(lambda truth: (truth["cap_kmh"], truth["max_battery_a"]) == (20, 15), "the config's caps")
    scooter.api.patch(scooter.vehicle.path + "/orders", {"speed_cap_kmh": 12})
    scooter.await_truth(lambda truth: truth["cap_kmh"] == 12, "the operator's cap")
    scooter.do("throttle 1")
    await_steady(scooter, 11)
    scooter.do("temperature 46")
    scooter.await_truth(lambda truth: truth["max_battery_a"] == 0, "heat to take all current away")

    assert commands(scooter) == {FIRMWARE, GET_SETUP, GET_LIMITS, SET_LIMITS}
    for payload in payloads(scooter):
        if payload[0] == SET_LIMITS:
            stored, *limits = struct.unpack(">x?xxx10f", payload)
            others = [round(limit, 3) for limit in limits[:3] + limits[4:8]]
            assert not stored and others == [1, 1, -100000, 0.005, 0.95, -1500, 1500]


def start_driving(scooter):
    controller = {"port": "controller", "mode": "drive", "levers": "throttle-and-brake"}
    scooter.start(board=BOARD, controller=controller, drive=DRIVE)
    wait_for(lambda: SET_CURRENT in commands(scooter), "the first command")


@side_by_side
def test_drive_mode_holds_the_speed_asked_for_and_brakes(scooter):
    scooter.emulate("--controller", "--levers-only")
    start_driving(scooter)
    scooter.do("throttle 0.6")
    await_steady(scooter, 15)
    scooter.do("brake 0.5")
    scooter.await_truth(lambda truth: truth["motor_a"] < -3, "regeneration")
    scooter.await_truth(lambda truth: truth["speed_kmh"] == 0, "a stop, with the throttle still open")
    scooter.finish()
    assert max(sample["speed_kmh"] or 0 for sample in scooter.samples()) > 13
    assert commands(scooter) == {FIRMWARE, GET_SETUP, LEVERS, SET_CURRENT, SET_BRAKE}
    assert payloads(scooter)[-1] == bytes([SET_CURRENT, 0, 0, 0, 0])


@each(watch=dict(mode="watch", urgent=[]), drive=dict(mode="drive", urgent=[10, 11]))
def test_only_the_threads_that_drive_have_real_time_priority(scooter, mode, urgent):
    scooter.emulate("--controller", "--levers-only")
    scooter.start(board=BOARD, controller={"port": "controller", "mode": mode, "levers": "throttle"}, drive=DRIVE)
    threads = map(int, os.listdir(f"/proc/{scooter.agent.process.pid}/task"))
    priorities = sorted(filter(None, (os.sched_getparam(thread).sched_priority for thread in threads)))
    is_allowed = subprocess.run(["chrt", "--fifo", "11", "true"], capture_output=True).returncode == 0
    assert priorities == (urgent if is_allowed else [])
    assert ("real-time priority is not allowed" in scooter.log()) == (mode == "drive" and not is_allowed)


@each(hung=dict(how=signal.SIGSTOP), dead=dict(how=signal.SIGKILL))
def test_the_motor_coasts_without_the_agent(scooter, how):
    scooter.emulate("--controller", "--levers-only")
    start_driving(scooter)
    scooter.do("throttle 1")
    scooter.await_truth(lambda truth: truth["motor_a"] > 5, "the motor to pull")
    scooter.callback(scooter.agent.process.send_signal, signal.SIGCONT)
    scooter.agent.process.send_signal(how)
    scooter.truths_over(1)
    assert {truth["motor_a"] for truth in scooter.truths_over(1)} == {0}


@side_by_side
def test_a_throttle_that_is_open_at_the_start_must_be_let_go_first(scooter):
    scooter.emulate("--controller", "--levers-only")
    scooter.do("throttle 0.8")
    start_driving(scooter)
    assert {truth["motor_a"] for truth in scooter.truths_over(2)} == {0}
    scooter.do("throttle 0")
    scooter.truths_over(1)
    scooter.do("throttle 0.8")
    scooter.await_truth(lambda truth: truth["motor_a"] > 5, "the motor to pull")


@side_by_side
def test_a_trip_that_lets_go_does_not_set_off_a_vehicle_whose_throttle_is_open(scooter):
    scooter.emulate("--controller", "--levers-only")
    start_driving(scooter)
    scooter.do("throttle 0.8")
    scooter.await_truth(lambda truth: truth["motor_a"] > 5, "the motor to pull")
    scooter.do("quirk zero-cell")
    scooter.await_status(lambda status: not status["discharge_allowed"], "the trip")
    scooter.do("mend zero-cell")
    scooter.await_status(lambda status: status["discharge_allowed"], "its end")
    assert max(truth["motor_a"] for truth in scooter.truths_over(2)) == 0  # the fault's speed cap may still brake it
    scooter.do("throttle 0")
    scooter.truths_over(1)
    scooter.do("throttle 1")
    scooter.await_truth(lambda truth: truth["motor_a"] > 5, "the motor to pull again")
