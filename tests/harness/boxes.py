"""Closed boxes: enrolling them, and sending their samples over HTTP."""

import itertools
import math

from harness.programs import wait_for
from harness.reports import ms_of, rfc3339

_NUMBERS = itertools.count(1)


class Box:
    def __init__(self, stack, battery_type=None, **members):
        self.stack, self.id = stack, f"box{next(_NUMBERS)}"
        self.path = f"/vehicles/{self.id}"
        body = {"id": self.id, "battery_type": battery_type or stack.battery_type(), "link": "box", **members}
        self.enrolled = stack.api.post("/vehicles", body)

    def sample(self, time_ms, **members):
        return {"vehicle_id": self.id, "time": rfc3339(time_ms), **members}

    def send(self, *samples):
        return self.stack.api.post("/samples", [{"vehicle_id": self.id, **sample} for sample in samples], 200)

    def get(self, leaf=""):
        return self.stack.api.get(self.path + leaf)

    def items(self, leaf):
        return self.stack.api.items(self.path + leaf)

    def await_estimates(self, time_ms, api=None):
        """Returns the vehicle, once its estimates have reached this time."""
        def reached():
            vehicle = (api or self.stack.api).get(self.path)
            return vehicle["estimated_until"] and ms_of(vehicle["estimated_until"]) >= time_ms and vehicle

        return wait_for(reached, f"the estimates of {self.id}")


def day_of_rides(start_ms, rides=3, step_s=10, capacity_ah=12.8):
    """A made-up 36 V pack with a linear voltage, ridden for 20 minutes in each 40. Returns (time_ms, members)."""
    samples, charge = [], 0.9
    for second in range(0, rides * 2400, step_s):
        speed_kmh = 18 + 4 * math.sin(second / 70) if second % 2400 >= 1200 else 0
        current_a = speed_kmh / 3
        charge -= current_a * step_s / 3600 / capacity_ah
        members = {"current_a": round(current_a, 2), "voltage_v": round(33.5 + 8 * charge - 0.12 * current_a, 2),
                   "speed_kmh": round(speed_kmh, 1), "temp_c": 22}
        samples.append((start_ms + second * 1000, members))
    return samples
