"""Simulated vehicles, and waiting for models to reach them."""

import contextlib
import subprocess

from harness.programs import RELEASE, terminate, wait_for
from harness.reports import HOUR, ms_of, now_ms

QUICK = {"soak_s": 0, "answer_s": 2, "running_pct": 100}


@contextlib.contextmanager
def simulated(vehicles, hours=24, speed=600):
    """By default, lives ten minutes a second."""
    command = [RELEASE / "ampherd-sim", "fleet", "--history-h", str(hours), "--speed", str(speed)]
    process = subprocess.Popen(command + [vehicle.config for vehicle in vehicles], stderr=subprocess.DEVNULL)
    try:
        yield
    finally:
        assert terminate(process) == 0


def live_through(stack, vehicles, hours):
    """Stores at least so many hours of each, from a month ago."""
    month_h = 30 * 24

    def has_lived(vehicle):
        time = stack.api.get(vehicle.path)["time"]
        return time and ms_of(time) > now_ms() - (month_h - hours) * HOUR

    with simulated(vehicles, month_h, speed=0):
        wait_for(lambda: all(map(has_lived, vehicles)), "the vehicles' history", seconds=300, pause=0.2)


def await_end(stack, rollout):
    def ended():
        now = stack.api.get(f"/rollouts/{rollout['id']}")
        return now if now["ended_at"] else None

    return wait_for(ended, "the rollout to end")


def await_vehicles(stack, vehicles, **expected):
    for vehicle in vehicles:
        wait_for(lambda: expected.items() <= stack.api.get(vehicle.path).items(), f"{vehicle.id} to have {expected}")
