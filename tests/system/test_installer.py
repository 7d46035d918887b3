"""What an installer meets: probe, the config's complaints, status, and a disk that cannot be written."""

import contextlib
import os
import subprocess
from pathlib import Path

import pytest

from harness.programs import run
from harness.scooter import Scooter, each, side_by_side

PRIVATE_MOUNTS = ["unshare", "--user", "--map-root-user", "--mount"]
JBD = {"kind": "jbd", "port": "board"}


@each(jbd=dict(board="jbd", quirks="sleepy,unnamed", says="kind = jbd"),
      daly=dict(board="daly", quirks="inverted", says="invert_current = true"),
      m365=dict(board="m365", quirks="replacement", says="baud = 76800"),
      vesc=dict(board="none", quirks="text", says="firmware 6.05"))
def test_probe_changes_nothing_and_prints_lines_that_work(scooter, board, quirks, says):
    device = "controller" if board == "none" else "board"
    scooter.emulate("--controller", board=board, quirks=quirks)
    scooter.do("throttle 1")
    lines = scooter.probe(device).stdout
    assert says in lines
    heard = scooter.heard(device).hex()
    for request in ("dda50300fffd77", "dda50400fffc77", "020100000003", "02012fd58d03"):
        heard = heard.replace(request, "")
    assert all("a54090" <= heard[at:at + 6] <= "a54098" for at in range(0, len(heard), 26))
    assert board != "m365" or not scooter.heard(device)

    scooter.enrolled += lines
    assert scooter.start()["current_a"] > 1
    shown = run("agent", "status", "--config", scooter.vehicle.config).stdout
    assert "from source devices" in shown and "no sensor" in shown and "Faults    none" in shown
    assert "has the port" in scooter.probe(device, status=1).stderr


@each(silent=dict(quirks="silent", says="nothing answers"), firmware_2=dict(quirks="firmware-2", says="firmware 2.x"))
def test_probe_says_why_it_has_no_lines(scooter, quirks, says):
    scooter.emulate("--controller", quirks=quirks)
    done = scooter.probe("controller", status=1)
    assert says in done.stderr and not done.stdout


@side_by_side
def test_probe_never_talks_on_an_m365s_bus_even_without_the_battery(scooter):
    scooter.emulate(board="m365", quirks="dashboard")
    assert "the battery is not heard" in scooter.probe("board", status=1).stderr
    assert not scooter.heard("board")


def test_probe_refuses_what_is_not_a_serial_port(tmp_path):
    (tmp_path / "notes").write_text("kept")
    assert "not a serial port" in run("agent", "probe", tmp_path / "notes", status=1).stderr
    assert "No such file" in run("agent", "probe", tmp_path / "gone", status=1).stderr
    assert (tmp_path / "notes").read_text() == "kept"


def test_a_config_that_cannot_work_is_refused_by_its_key(stack, tmp_path):
    path = tmp_path / "in0_input"
    charger = {"charger_present": path, "channel_v": path, "channel_a": path}
    cases = [
        ("board.port: is missing", dict(board={"kind": "jbd"})),
        ("board.kind: is missing", dict(board={"port": "board"})),
        ("board.switching", dict(board={"kind": "m365", "port": "board", "switching": "true"})),
        ("board.sensor_banks: names a bank beyond", dict(board={**JBD, "sensor_banks": "1, 11"})),
        ("board.sensor_banks: must list", dict(board={**JBD, "sensor_banks": "first"})),
        ("controller.port: is the board's", dict(board=JBD, controller={"port": "board"})),
        ("drive.top_kmh", dict(controller={"port": "controller", "mode": "limit"})),
        ("needs a throttle", dict(controller={"port": "c", "mode": "drive"}, drive={"top_kmh": 25, "max_motor_a": 9})),
        ("position.gpsd: must be HOST", dict(board=JBD, position={"gpsd": "127.0.0.1:x"})),
        ("nothing measures the pack", dict(inputs={"throttle": path})),
        ("inputs.bank_v: lists 2, but there are 10 banks", dict(inputs={"bank_v": f"{path}, {path}"})),
        ("inputs.voltage_v: entry 1: must be like", dict(inputs={"voltage_v": f"{path} *11"})),
        ("inputs.voltage_v: entry 1: must be like", dict(inputs={"voltage_v": f"{path} * 1e9 * 1e9"})),
        ("from the root", dict(inputs={"voltage_v": "in0_input"})),
        ("outputs.contactor: needs", dict(board=JBD, outputs={"contactor": path})),
        ("charger.supply_v", dict(board=JBD, inputs=charger, outputs={"channel_pwm": path})),
        ("names no device", dict(agent={"source": "devices"})),
    ]
    with Scooter(stack) as scooter:
        for complaint, sections in cases:
            scooter.configure(**sections)
            assert complaint in run("agent", "run", "--config", scooter.vehicle.config, status=1, timeout=30).stderr


@each(full=dict(options="size=512k"), read_only=dict(options="ro"))
def test_a_disk_that_takes_no_writes_stops_neither_protection_nor_live_reports(scooter, options):
    if subprocess.run([*PRIVATE_MOUNTS, "true"], capture_output=True).returncode != 0:
        pytest.skip("needs user namespaces, to mount a small disk")
    disk = scooter.dir / "state"
    disk.mkdir(exist_ok=True)
    scooter.emulate("--temp-c=43")
    mounted = [*PRIVATE_MOUNTS, "sh", "-c", f'mount -t tmpfs -o {options} disk "$0" && exec "$@"', disk]
    scooter.start(wrapper=mounted, board={**JBD, "switching": "true"})
    filler = Path(f"/proc/{scooter.agent.process.pid}/root{disk}/filler")
    with contextlib.suppress(OSError):
        filler.write_bytes(bytes(1 << 20))
    assert options == "ro" or os.statvfs(filler).f_bavail == 0

    scooter.do("temperature 45.9")
    scooter.await_truth(lambda truth: not truth["discharge_on"], "protection to act")
    scooter.await_event("over_temperature")
    scooter.await_event("storage_fault")
    assert not scooter.agent.status()["spool"]["on_disk"]
    if options != "ro":
        filler.unlink()
        scooter.do("temperature 38")
        scooter.await_event("storage_fault", cleared=True)
