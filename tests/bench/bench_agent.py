"""What the agent costs a vehicle, on emulated devices and over TLS: memory, processor, jitter and flash."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness.agent import Agent, write_log  # noqa: E402
from harness.bench import Figures  # noqa: E402
from harness.programs import RELEASE, ROOT, memory_mib, wait_for  # noqa: E402
from harness.scooter import Scooter  # noqa: E402
from harness.stack import Stack  # noqa: E402

MAX_MIB, MAX_CORE_PCT = 12, 1
SECONDS = 30
PERIOD_S = 0.02
STALLED_DISK = "build/bench/stalled_disk.so"
BOARD = {"kind": "jbd", "port": "board"}
SET_CURRENT = re.compile(r"(..)*?02050[67]")
# Hours of a day, seconds between samples, the current, and how long a stretch is played.
DAY = {"riding": (2, 1, 4, 1800), "charging": (4, 10, -1, 4 * 3600), "parked": (18, 60, 0, 12 * 3600)}


def processor_s(pid):
    return sum(int(stat.read_text().split()[0]) for stat in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def core_pcts(pids, action):
    """What each process takes of a core while the action lasts, and then the action's result."""
    began, before = time.monotonic(), list(map(processor_s, pids))
    result = action()
    return *(100 * (processor_s(pid) - was) / (time.monotonic() - began) for pid, was in zip(pids, before)), result


def measure_watching(stack, figures):
    with Scooter(stack, bin=RELEASE) as scooter:
        scooter.emulate("--controller", "--receiver")
        position = {"gpsd": f"127.0.0.1:{scooter.start_gpsd()}"}
        scooter.start(board=BOARD, controller={"port": "controller"}, position=position)
        scooter.do("throttle 0.5")
        scooter.await_vehicle(lambda vehicle: vehicle["lat"] and vehicle["speed_kmh"], "a report of the ride")
        agent, gpsd = scooter.agent.process.pid, scooter.gpsd.pid
        pct, gpsd_pct, _ = core_pcts([agent, gpsd], lambda: time.sleep(SECONDS))
        assert scooter.story() == []
        figures.add("watching, peak memory", memory_mib(agent, "VmHWM"), "MiB", memory_mib(gpsd, "VmHWM"), "gpsd's",
                    maximum=MAX_MIB)
        figures.add("watching, processor", pct, "% of a core", gpsd_pct, "gpsd's", maximum=MAX_CORE_PCT)


def bare_loop():
    """The baseline: the times at which a loop that only sleeps wakes on this machine."""
    times = [time.monotonic()]
    while times[-1] - times[0] < SECONDS:
        time.sleep(PERIOD_S - (time.monotonic() - times[0]) % PERIOD_S)
        times.append(time.monotonic())
    return times


def jitter_ms(times):
    """The error of the intervals, at the 99th percentile and at its worst."""
    errors_ms = sorted(abs(later - earlier - PERIOD_S) * 1000 for earlier, later in zip(times, times[1:]))
    return errors_ms[len(errors_ms) * 99 // 100], errors_ms[-1]


def measure_commands(scooter, figures, name):
    """Times the motor's commands as they reach the controller."""
    seen = len(scooter.trace())
    pct, emulator_pct, bare = core_pcts([scooter.agent.process.pid, scooter.emulator.pid], bare_loop)
    times = [entry["time_s"] for entry in scooter.trace()[seen:] if SET_CURRENT.match(entry.get("controller", ""))]
    (p99_ms, worst_ms), (bare_p99_ms, bare_worst_ms) = jitter_ms(times), jitter_ms(bare)
    figures.add(f"{name}, commands", len(times) / SECONDS, "a second", len(bare) / SECONDS, "a bare loop's", minimum=49)
    figures.add(f"{name}, jitter at p99", p99_ms, "ms", bare_p99_ms, "a bare loop's")
    figures.add(f"{name}, jitter at worst", worst_ms, "ms", bare_worst_ms, "a bare loop's")
    figures.add(f"{name}, processor", pct, "% of a core", emulator_pct, "the emulator's")


def measure_driving(stack, figures):
    with Scooter(stack, bin=RELEASE) as scooter:
        stall = scooter.dir / "stall"
        scooter.emulate("--controller", "--levers-only")
        with contextlib.suppress(PermissionError):  # a real controller does not wait for our processor
            os.sched_setscheduler(scooter.emulator.pid, os.SCHED_FIFO, os.sched_param(1))
        scooter.start(wrapper=["env", f"LD_PRELOAD={ROOT / STALLED_DISK}", f"STALL_WHILE={stall}"], board=BOARD,
                      controller={"port": "controller", "mode": "drive", "levers": "throttle"},
                      drive={"top_kmh": 25, "max_motor_a": 35})
        scooter.do("throttle 0.6")
        measure_commands(scooter, figures, "driving")

        scooter.callback(os.kill, stack.pid("broker"), signal.SIGCONT)
        scooter.callback(stall.unlink)
        os.kill(stack.pid("broker"), signal.SIGSTOP)
        stall.touch()
        wait_for(lambda: stall.stat().st_size, "the spool to hang on the disk")
        measure_commands(scooter, figures, "driving with network and disk stalled")


def written_mb_per_hour(vehicle, every_s, current_a, span_s):
    """Plays a log slowly enough for each report to be stored and acknowledged on its own.

    Gives what the agent wrote, and the size of the log itself."""
    rows = [{"time_s": second, "current_a": current_a + second % 7 * current_a / 10, "voltage_v": 38.5,
             "speed_kmh": (15 + second % 5) * (current_a > 0),
             **{f"bank{bank}_v": 3.845 + (second * bank) % 11 / 1000 for bank in range(1, 11)}, "temp_c": 25}
            for second in range(0, span_s, every_s)]
    log = write_log(vehicle.folder / "log.csv", rows)
    with Agent(vehicle.config, f"--source=log:{log}", f"--speed={span_s / SECONDS}", bin=RELEASE) as agent:
        usage = os.wait4(agent.process.pid, 0)[2]
        assert "every report is acknowledged" in agent.log(), agent.log()
    return [size / 1e6 / (span_s / 3600) for size in (usage.ru_oublock * 512, log.stat().st_size)]


def measure_flash(stack, figures):
    vehicles = [stack.enroll() for _ in DAY]
    with ThreadPoolExecutor() as pool:
        rates = list(pool.map(lambda vehicle, part: written_mb_per_hour(vehicle, *part[1:]), vehicles, DAY.values()))
    assert all(written for written, _ in rates), "this file system does not count writes"
    for name, (written, logged) in zip(DAY, rates):
        figures.add(f"flash writes, {name}", written, "MB/h", logged, "its samples as CSV")
    written, logged = (sum(part[0] * rate for part, rate in zip(DAY.values(), column)) for column in zip(*rates))
    figures.add("flash writes", written, "MB a day", logged, "its samples as CSV")


subprocess.run(["make", "-s", STALLED_DISK], cwd=ROOT, check=True)
all_figures = Figures("The agent on emulated devices")
with tempfile.TemporaryDirectory(dir="/var/tmp") as folder, Stack(Path(folder) / "stack", bin=RELEASE) as running:
    for measure in (measure_watching, measure_driving, measure_flash):
        measure(running, all_figures)
all_figures.finish()
