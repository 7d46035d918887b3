"""One step of the control core for 20 banks, beside the bare search for extremes that any protection needs."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = "build/bench/control_step"
MAX_US = 20

subprocess.run(["make", "-s", PROGRAM], cwd=ROOT, check=True, stdout=subprocess.DEVNULL)
printed = subprocess.run([ROOT / PROGRAM], check=True, capture_output=True, text=True).stdout
times_us = {name: float(value) for name, value in map(str.split, printed.splitlines())}
baseline_us = times_us.pop("baseline")
for name, time_us in times_us.items():
    print(f"control step {name}: {time_us:.1f} µs (at most {MAX_US}), {time_us / baseline_us:.0f} times the baseline")
sys.exit(max(times_us.values()) >= MAX_US)
