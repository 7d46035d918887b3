"""IIO, hwmon, GPIO, PWM and LEDs, in a folder laid out like sysfs."""

import os

from harness.programs import wait_for
from harness.scooter import side_by_side

BANKS = range(10)
ADC = "bus/iio/devices/iio:device0"
SCALE_MV, DIVIDER = 0.125, 16
CHARGE, DISCHARGE, CONTACTOR, PLUG, CRUISE, FIRST_BLEEDER = 5, 6, 7, 8, 9, 20
PWM = "class/pwm/pwmchip0/pwm0"


class Sysfs:
    """A home-built board at rest: an ADC on the banks' taps, a shunt and a thermometer, and outputs left on."""

    def __init__(self, scooter):
        self.root = scooter.dir / "sys"
        self.set(f"{ADC}/in_voltage_scale", SCALE_MV)
        self.set_banks([3.9] * 10)
        self.set(f"{ADC}/in_current0_scale", 10)
        self.set(f"{ADC}/in_current0_offset", -2048)
        self.set(f"{ADC}/in_current0_raw", 2048)
        self.set("class/hwmon/hwmon3/temp1_input", 24500)
        self.set("class/hwmon/hwmon3/in1_input", 39000)
        self.set("class/hwmon/hwmon3/curr1_input", 0)
        for line in (CHARGE, DISCHARGE, CONTACTOR, PLUG, CRUISE, *range(FIRST_BLEEDER, FIRST_BLEEDER + 10)):
            self.set_all(f"class/gpio/gpio{line}", direction="in", active_low=0, value=int(line not in (PLUG, CRUISE)))
        for name in ("heat", *(f"green{bank}" for bank in BANKS)):
            self.set_all(f"class/leds/{name}", max_brightness=255, brightness=255, trigger="[heartbeat]")
        self.set_all(PWM, period=1000, duty_cycle=900, enable=1)

        thermometer = self.root / "class/hwmon/hwmon*/temp1_input"
        self.inputs = {
            "tap_v": ", ".join(f"{self.root / ADC}/in_voltage{bank}_raw * {DIVIDER}" for bank in BANKS),
            "voltage_v": self.root / "class/hwmon/hwmon3/in1_input",
            "current_a": self.root / ADC / "in_current0_raw",
            "bank_temp_c": f"-, {thermometer} + 0.5" + ", -" * 8,
            "charger_present": self.gpio(PLUG),
        }
        self.outputs = {
            "charge_switch": self.gpio(CHARGE),
            "discharge_switch": f"!{self.gpio(DISCHARGE)}",
            "contactor": self.gpio(CONTACTOR),
            "balancing": ", ".join(self.gpio(FIRST_BLEEDER + bank) for bank in BANKS),
            "green_lights": ", ".join(f"{self.root}/class/leds/green{bank}" for bank in BANKS),
            "thermal_light": self.root / "class/leds/heat",
        }

    def gpio(self, line):
        return f"{self.root}/class/gpio/gpio{line}"

    def set(self, name, value):
        """All at once, as the kernel's files change."""
        new = self.root / f"{name}.new"
        new.parent.mkdir(parents=True, exist_ok=True)
        new.write_text(f"{value}\n")
        new.rename(self.root / name)

    def set_all(self, folder, **files):
        for name, value in files.items():
            self.set(f"{folder}/{name}", value)

    def set_banks(self, banks_v):
        for bank in BANKS:
            self.set(f"{ADC}/in_voltage{bank}_raw", round(sum(banks_v[:bank + 1]) * 1000 / DIVIDER / SCALE_MV))

    def get(self, name):
        """A plain file is empty for a moment while it is written."""
        return wait_for(lambda: (self.root / name).read_text().strip(), name, pause=0.001)

    def level(self, line):
        return int(self.get(f"class/gpio/gpio{line}/value"))

    def await_switches(self, charge, discharge, contactor):
        wait_for(lambda: (self.level(CHARGE), 1 - self.level(DISCHARGE), self.level(CONTACTOR))
                 == (charge, discharge, contactor), f"the switches at {charge}, {discharge}, {contactor}")

    def contents(self):
        return {path: (path.read_text(), path.stat().st_mtime_ns) for path in self.root.rglob("*") if path.is_file()}


@side_by_side
def test_inputs_reach_rest_in_their_units_and_outputs_wait_for_leave(scooter):
    sysfs = Sysfs(scooter)
    banks_v = [3.85 + bank / 100 for bank in BANKS]
    sysfs.set_banks(banks_v)
    sysfs.set(f"{ADC}/in_current0_raw", 2048 + 250)
    before = sysfs.contents()
    scooter.start(inputs=sysfs.inputs, outputs=sysfs.outputs)
    vehicle = scooter.await_vehicle(lambda vehicle: vehicle["voltage_v"], "a report")
    scooter.stop()
    assert (vehicle["voltage_v"], vehicle["current_a"]) == (39, 2.5)
    assert vehicle["bank_v"] == [round(bank_v, 2) for bank_v in banks_v]
    assert vehicle["bank_temp_c"] == [None, 25] + [None] * 8
    assert sysfs.contents() == before


@side_by_side
def test_outputs_follow_protection_and_are_safe_on_a_sensor_fault_and_at_the_end(scooter):
    sysfs = Sysfs(scooter)
    sysfs.set_banks([4.0] * 3 + [4.08] + [4.0] * 6)
    sysfs.set("class/hwmon/hwmon3/in1_input", 40080)
    scooter.start(inputs=sysfs.inputs, outputs={"enabled": "true", **sysfs.outputs})
    sysfs.await_switches(1, 1, 1)
    assert [sysfs.get(f"class/gpio/gpio{line}/direction") for line in (CHARGE, DISCHARGE)] == ["low", "high"]
    wait_for(lambda: [bank for bank in BANKS if sysfs.level(FIRST_BLEEDER + bank)] == [3], "the high bank to bleed")
    assert [sysfs.get(f"class/leds/{name}/brightness") for name in ("green0", "heat")] == ["255", "0"]

    os.remove(sysfs.root / "class/hwmon/hwmon3/temp1_input")
    sysfs.await_switches(0, 0, 0)
    assert sysfs.level(FIRST_BLEEDER + 3) == 0
    assert "inputs.bank_temp_c: there is no" in scooter.await_event("input_fault")["detail"]
    sysfs.set("class/hwmon/hwmon4/temp1_input", 24500)  # it comes back under another number
    sysfs.await_switches(1, 1, 1)

    scooter.await_event("input_fault", cleared=True)
    assert scooter.story() == ["input_fault", "-input_fault"]
    scooter.stop()
    sysfs.await_switches(0, 0, 0)
    assert sysfs.get("class/leds/green0/brightness") == "0"


@side_by_side
def test_a_frozen_pack_may_be_ridden_but_its_contactor_opens_for_a_charger(scooter):
    sysfs = Sysfs(scooter)
    sysfs.set("class/hwmon/hwmon3/temp1_input", -8000)
    scooter.start(inputs=sysfs.inputs, outputs={"enabled": "true", **sysfs.outputs})
    sysfs.await_switches(0, 1, 1)
    sysfs.set(f"class/gpio/gpio{PLUG}/value", 1)
    sysfs.await_switches(0, 1, 0)


@side_by_side
def test_a_frozen_packs_contactor_opens_while_a_charger_cannot_be_ruled_out(scooter):
    sysfs = Sysfs(scooter)
    sysfs.set("class/hwmon/hwmon3/temp1_input", -8000)
    scooter.start(inputs=sysfs.inputs, outputs={"enabled": "true", **sysfs.outputs})
    sysfs.await_switches(0, 1, 1)
    os.remove(sysfs.root / f"class/gpio/gpio{PLUG}/value")
    sysfs.await_switches(0, 1, 0)
    sysfs.set(f"class/gpio/gpio{PLUG}/value", 0)
    sysfs.await_switches(0, 1, 1)


@side_by_side
def test_a_charger_that_comes_back_into_view_does_not_release_the_latch(scooter):
    sysfs = Sysfs(scooter)
    sysfs.set(f"class/gpio/gpio{PLUG}/value", 1)
    sysfs.set(f"{ADC}/in_current0_raw", 2048 - 4000)
    scooter.start(inputs=sysfs.inputs)
    scooter.await_event("over_current")
    sysfs.set(f"{ADC}/in_current0_raw", 2048)
    os.remove(sysfs.root / f"class/gpio/gpio{PLUG}/value")
    scooter.await_event("input_fault")
    sysfs.set(f"class/gpio/gpio{PLUG}/value", 1)
    scooter.await_event("input_fault", cleared=True)
    assert "-over_current" not in scooter.story()


@side_by_side
def test_a_sensor_that_hangs_stalls_nothing_else(scooter):
    sysfs = Sysfs(scooter)
    sysfs.set("class/hwmon/hwmon3/temp1_input", 50000)
    os.mkfifo(sysfs.root / "hung_input")
    inputs = {key: sysfs.inputs[key] for key in ("bank_temp_c", "charger_present")}
    scooter.start(inputs={"voltage_v": sysfs.root / "hung_input", **inputs},
                  outputs={"enabled": "true", **sysfs.outputs})
    assert "too slow" in scooter.await_event("input_fault")["detail"]
    scooter.await_event("over_temperature")
    wait_for(lambda: sysfs.get("class/leds/heat/brightness") == "255", "the thermal light")
    sysfs.await_switches(0, 0, 0)
    scooter.stop()


@side_by_side
def test_an_output_that_is_missing_is_exported_and_keeps_the_others_off_until_it_comes(scooter):
    sysfs = Sysfs(scooter)
    sysfs.set("class/gpio/export", "")
    scooter.start(inputs=sysfs.inputs, outputs={**sysfs.outputs, "enabled": "true", "contactor": sysfs.gpio(40)})
    assert "gpio40" in scooter.await_event("output_fault")["detail"]
    assert (sysfs.get("class/gpio/export"), sysfs.level(CHARGE)) == ("40", 0)
    sysfs.set_all("class/gpio/gpio40", value=0, active_low=0, direction="in")
    wait_for(lambda: sysfs.level(40) == sysfs.level(CHARGE) == 1, "the switches")


@side_by_side
def test_the_charger_regulates_its_current_by_pwm_and_stops_without_a_reading(scooter):
    supply_v, battery_v, loop_ohm, wanted_a = 48, 39, 1, 6.4  # 0.5C
    sysfs = Sysfs(scooter)
    sysfs.set(f"class/gpio/gpio{PLUG}/value", 1)
    hwmon = sysfs.root / "class/hwmon/hwmon3"
    scooter.start(inputs={**sysfs.inputs, "channel_v": hwmon / "in1_input", "channel_a": hwmon / "curr1_input"},
                  outputs={"enabled": "true", "channel_pwm": sysfs.root / PWM},
                  charger={"supply_v": supply_v, "loop_ohm": loop_ohm, "pwm_hz": 25000, "regulator": "unit-step"})
    wait_for(lambda: (sysfs.get(f"{PWM}/period"), sysfs.get(f"{PWM}/enable")) == ("40000", "1"), "the PWM's set-up")
    currents_a = []

    def is_regulated():
        currents_a.append(max((int(sysfs.get(f"{PWM}/duty_cycle")) / 40000 * supply_v - battery_v) / loop_ohm, 0))
        sysfs.set("class/hwmon/hwmon3/curr1_input", round(1000 * currents_a[-1]))
        return len(currents_a) > 100 and all(abs(current_a - wanted_a) < 0.4 for current_a in currents_a[-100:])

    wait_for(is_regulated, "a steady current", pause=0.01)
    os.remove(hwmon / "curr1_input")
    wait_for(lambda: sysfs.get(f"{PWM}/duty_cycle") == "0", "the converter to stop")


@side_by_side
def test_a_charger_that_gave_up_stays_so_over_a_restart_and_its_alarm_ends_on_unplugging(scooter):
    sysfs = Sysfs(scooter)
    sysfs.set(f"class/gpio/gpio{PLUG}/value", 1)
    sysfs.set("channel_input", 12000)  # far too low for ten banks
    hwmon = sysfs.root / "class/hwmon/hwmon3"
    sections = {
        "inputs": {**sysfs.inputs, "channel_v": sysfs.root / "channel_input", "channel_a": hwmon / "curr1_input"},
        "outputs": {"enabled": "true", "channel_pwm": sysfs.root / PWM},
        "charger": {"supply_v": 48, "loop_ohm": 1},
    }
    scooter.start(**sections)
    scooter.await_vehicle(lambda vehicle: "charge_refused" in vehicle["conditions"], "the refusal")
    scooter.stop()

    sysfs.set("channel_input", 39000)
    assert scooter.start(**sections)["charger_stages"] == ["refused"]
    sysfs.set(f"class/gpio/gpio{PLUG}/value", 0)
    scooter.await_event("charge_refused", cleared=True)
    assert [event["cleared"] for event in scooter.events() if event["kind"] == "charge_refused"].count(False) == 1


@side_by_side
def test_levers_on_linux_inputs_drive_and_a_broken_brake_ends_cruise(scooter):
    sysfs = Sysfs(scooter)
    sysfs.set_all(ADC, in_voltage10_raw=6400, in_voltage11_raw=6400)  # Hall levers, from 0.8 to 4 V
    lever = f"{sysfs.root / ADC}/in_voltage{{}}_raw - 0.8 * 0.3125"
    scooter.emulate("--controller", "--levers-only")
    scooter.start(board={"kind": "jbd", "port": "board"}, controller={"port": "controller", "mode": "drive"},
                  inputs={"throttle": lever.format(10), "brake": lever.format(11), "cruise": sysfs.gpio(CRUISE)},
                  drive={"top_kmh": 25, "max_motor_a": 35, "max_brake_a": 15})
    sysfs.set(f"{ADC}/in_voltage10_raw", 32000)
    scooter.await_truth(lambda truth: truth["speed_kmh"] > 10, "speed")
    sysfs.set(f"class/gpio/gpio{CRUISE}/value", 1)
    scooter.await_status(lambda status: status["cruising"], "cruise")

    sysfs.set(f"{ADC}/in_voltage11_raw", 0)
    assert "inputs.brake" in scooter.await_event("input_fault")["detail"]
    scooter.truths_over(1)
    sysfs.set(f"{ADC}/in_voltage11_raw", 6400)
    assert all(truth["motor_a"] <= 0 for truth in scooter.truths_over(2))


@side_by_side
def test_a_controller_that_alone_measures_the_current_and_is_dead_from_the_start_fails_safe(scooter):
    sysfs = Sysfs(scooter)
    scooter.start(inputs={"tap_v": sysfs.inputs["tap_v"]}, controller={"port": "missing"})
    scooter.await_status(lambda status: status["bank_v"][0] and not status["discharge_allowed"], "failing safe")
