"""Asking for a training, and waiting for it."""

import contextlib
from pathlib import Path

from harness.programs import wait_for


def ask(stack, battery_type):
    return stack.api.post(f"/battery-types/{battery_type}/trainings", None, 202)


def await_state(stack, training, *states, seconds=300):
    def reached():
        now = stack.api.get(f"/trainings/{training['id']}")
        return now if now["state"] in states else None

    return wait_for(reached, f"training {training['id']} to be {' or '.join(states)}", seconds)


def await_result(stack, training, seconds=300):
    return await_state(stack, training, "done", "failed", seconds=seconds)


def train(stack, battery_type):
    return await_result(stack, ask(stack, battery_type))


def trainer_pid(stack):
    """The server's child, or None."""
    for thread in Path(f"/proc/{stack.pid('server')}/task").iterdir():
        with contextlib.suppress(OSError):
            for child in (thread / "children").read_text().split():
                return int(child)
    return None
