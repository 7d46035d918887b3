"""What the agent costs a vehicle, on emulated devices and over TLS: memory, processor, jitter and flash."""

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
from harness.programs import RELEASE, ROOT, wait_for  # noqa: E402
from harness.scooter import Scooter  # noqa: E402
from harness.stack import Stack  # noqa: E402

MOST_MIB, MOST_CORE_PCT = 12, 1
SECONDS = 30
PERIOD_S = 0.02
STALLED_DISK = "build/bench/stalled_disk.so"
BOARD = {"kind": "jbd", "port": "board"}
SET_CURRENT = re.compile(r"(..)*?02050[67]")
# Hours of a day, seconds between samples, the current, and how long a stretch is played.
DAY = {"riding": (2, 1, 4, 1800), "charging": (4, 10, -1, 4 * 3600), "parked": (18, 60, 0, 12 * 3600)}


def processor_s(pid):
    return sum(int(stat.read_text().split()[0]) for stat in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def peak_mib(pid):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024


def core_pct(scooter, action):
    pid, began = scooter.agent.process.pid, time.monotonic()
    before = processor_s(pid)
    result = action()
    return 100 * (processor_s(pid) - before) / (time.monotonic() - began), result


def measure_watching(stack):
    with Scooter(stack, bin=RELEASE) as scooter:
        scooter.emulate("--controller", "--receiver")
        position = {"gpsd": f"127.0.0.1:{scooter.start_gpsd()}"}
        scooter.start(board=BOARD, controller={"port": "controller"}, position=position)
        scooter.do("throttle 0.5")
        scooter.await_vehicle(lambda vehicle: vehicle["lat"] and vehicle["speed_kmh"], "a report of the ride")
        pct, _ = core_pct(scooter, lambda: time.sleep(SECONDS))
        mib = peak_mib(scooter.agent.process.pid)
        assert scooter.story() == []
        print(f"watching a JBD, a VESC and gpsd: {mib:.1f} MiB resident at the peak (at most {MOST_MIB}; "
              f"gpsd itself has {peak_mib(scooter.gpsd.pid):.1f}), {pct:.2f} % of a core (at most {MOST_CORE_PCT})")
        return mib < MOST_MIB and pct < MOST_CORE_PCT


def bare_loop():
    """The baseline: the times at which a loop that only sleeps wakes on this machine."""
    times = [time.monotonic()]
    while times[-1] - times[0] < SECONDS:
        time.sleep(PERIOD_S - (time.monotonic() - times[0]) % PERIOD_S)
        times.append(time.monotonic())
    return times


def jitter(times):
    errors_ms = sorted(abs(later - earlier - PERIOD_S) * 1000 for earlier, later in zip(times, times[1:]))
    rate_hz = len(errors_ms) / (times[-1] - times[0])
    p99_ms = errors_ms[len(errors_ms) * 99 // 100]
    return f"{rate_hz:.1f} Hz, off by {p99_ms:.1f} ms at p99, {errors_ms[-1]:.1f} at most"


def measure_commands(scooter, name):
    """Times the motor's commands as they reach the controller. Returns whether it was never left to time out."""
    seen = len(scooter.trace())
    pct, baseline = core_pct(scooter, bare_loop)
    times = [entry["time_s"] for entry in scooter.trace()[seen:] if SET_CURRENT.match(entry.get("controller", ""))]
    print(f"driving, {name}: {jitter(times)}; {pct:.1f} % of a core (a bare loop: {jitter(baseline)})")
    return times[-1] - times[0] > SECONDS - 1 and max(b - a for a, b in zip(times, times[1:])) < 0.5


def measure_driving(stack):
    with Scooter(stack, bin=RELEASE) as scooter:
        stall = scooter.dir / "stall"
        scooter.emulate("--controller", "--levers-only")
        scooter.start(wrapper=["env", f"LD_PRELOAD={ROOT / STALLED_DISK}", f"STALL_WHILE={stall}"], board=BOARD,
                      controller={"port": "controller", "mode": "drive", "levers": "throttle"},
                      drive={"top_kmh": 25, "max_motor_a": 35})
        scooter.do("throttle 0.6")
        kept_up = measure_commands(scooter, "all well")

        scooter.callback(os.kill, stack.pid("broker"), signal.SIGCONT)
        scooter.callback(stall.unlink)
        os.kill(stack.pid("broker"), signal.SIGSTOP)
        stall.touch()
        wait_for(lambda: stall.stat().st_size, "the spool to hang on the disk")
        return measure_commands(scooter, "network and disk stalled") and kept_up


def written_mb_per_hour(vehicle, every_s, current_a, span_s):
    """Plays a log slowly enough for each report to be stored and acknowledged on its own."""
    rows = [{"time_s": second, "current_a": current_a + second % 7 * current_a / 10, "voltage_v": 38.5,
             "speed_kmh": (15 + second % 5) * (current_a > 0),
             **{f"bank{bank}_v": 3.845 + (second * bank) % 11 / 1000 for bank in range(1, 11)}, "temp_c": 25}
            for second in range(0, span_s, every_s)]
    log = write_log(vehicle.folder / "log.csv", rows)
    with Agent(vehicle.config, f"--source=log:{log}", f"--speed={span_s / SECONDS}", bin=RELEASE) as agent:
        usage = os.wait4(agent.process.pid, 0)[2]
        assert "every report is acknowledged" in agent.log(), agent.log()
    return usage.ru_oublock * 512 / 1e6 / (span_s / 3600)


def measure_flash(stack):
    vehicles = [stack.enroll() for _ in DAY]
    with ThreadPoolExecutor() as pool:
        rates = list(pool.map(lambda vehicle, part: written_mb_per_hour(vehicle, *part[1:]), vehicles, DAY.values()))
    assert all(rates), "this file system does not count writes"
    parts = ", ".join(f"{DAY[name][0]} h {name} at {rate:.2f} MB/h" for name, rate in zip(DAY, rates))
    print(f"flash: {sum(rate * part[0] for rate, part in zip(rates, DAY.values())):.0f} MB a day ({parts})")


def main():
    subprocess.run(["make", "-s", STALLED_DISK], cwd=ROOT, check=True)
    with tempfile.TemporaryDirectory(dir="/var/tmp") as folder, Stack(Path(folder) / "stack", bin=RELEASE) as stack:
        met = [measure_watching(stack), measure_driving(stack)]
        measure_flash(stack)
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
