"""Asking for a training, and waiting for it."""

from harness.programs import children_of, wait_for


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
    return next(iter(children_of(stack.pid("server"))), None)
