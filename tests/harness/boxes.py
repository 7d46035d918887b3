"""Closed boxes: enrolling them, and sending their samples over HTTP."""

import itertools

from harness.reports import rfc3339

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
