"""Simulated vehicles, and waiting for models to reach them."""

import contextlib
import subprocess

from harness.programs import RELEASE, terminate, wait_for
from harness.reports import HOUR, SECOND, now_ms

QUICK = {"soak_s": 0, "answer_s": 2, "running_pct": 100}
AT_ONCE = {"stages": [100], "soak_s": 0, "shadow_s": 0, "patience_s": 0, "probation_s": 0, "running_pct": 100}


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
        """Without a gap, since the newest reports can come ahead of a backlog."""
        [(time,)] = stack.sql("select max(time) from (select time, sequence, row_number() over (order by sequence)"
                              " from reports where vehicle_id = %s) r where sequence = row_number", vehicle.id)
        return time and time.timestamp() * SECOND > now_ms() - (month_h - hours) * HOUR

    with simulated(vehicles, month_h, speed=0):
        wait_for(lambda: all(map(has_lived, vehicles)), "the vehicles' history", seconds=300, pause=0.5)


def await_end(stack, rollout):
    def ended():
        now = stack.api.get(f"/rollouts/{rollout['id']}")
        return now if now["ended_at"] else None

    return wait_for(ended, "the rollout to end")


def await_vehicles(stack, vehicles, **expected):
    for vehicle in vehicles:
        wait_for(lambda: expected.items() <= stack.api.get(vehicle.path).items(), f"{vehicle.id} to have {expected}")
