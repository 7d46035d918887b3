"""kill -9 at random, under load. AMPHERD_KILLS says how often, and AMPHERD_SEED in which order."""

import collections
import contextlib
import os
import random
import signal
import time

from harness.ledger import ENDLESS_S, Ride
from harness.programs import RELEASE, SANITIZED, wait_for
from harness.stack import Stack

KILLS = int(os.environ.get("AMPHERD_KILLS", 5))
SEED = int(os.environ.get("AMPHERD_SEED", 1))
BUILD = RELEASE if "AMPHERD_KILLS" in os.environ else SANITIZED
RIDES = 8 if BUILD == RELEASE else 3
DATABASE = {"whole database", "postmaster"}


def kill_agent(_stack, rides, chance):
    assert chance.choice([ride for ride in rides if ride.process.poll() is None]).kill() == -signal.SIGKILL


KILLERS = {
    "agent": kill_agent,
    "broker": lambda stack, *_: stack.kill("broker"),
    "server": lambda stack, *_: stack.kill("server"),
    "whole database": lambda stack, *_: stack.kill_whole("database"),
    "postmaster": lambda stack, *_: stack.kill("database"),
}


def rounds(chance):
    """Each kind of victim comes as often as the others. One or two are dead at a time."""
    victims = []
    while len(victims) < KILLS:
        victims += chance.sample(list(KILLERS), len(KILLERS))
    del victims[KILLS:]
    while victims:
        together = [victims.pop()]
        is_same_daemon = victims and (victims[-1] in together or {victims[-1], *together} == DATABASE)
        if victims and not is_same_daemon and chance.random() < 0.3:
            together.append(victims.pop())
        yield together


def await_load(stack):
    before = stack.api.metric("messages_stored_total")
    wait_for(lambda: stack.api.metric("messages_stored_total") > before + 10, "reports to flow", seconds=120)


def test_random_kills_lose_and_double_nothing(tmp_path):
    chance, killed = random.Random(SEED), collections.Counter()
    with Stack(tmp_path / "stack", BUILD) as stack, contextlib.ExitStack() as running:
        rides = [Ride(stack, ENDLESS_S + 1500 * KILLS, bin=BUILD) for _ in range(RIDES)]
        for ride in rides:
            running.enter_context(ride)
        for victims in rounds(chance):
            await_load(stack)
            for victim in victims:
                time.sleep(chance.uniform(0, 0.3))  # to strike at any point of a report's path
                KILLERS[victim](stack, rides, chance)
                killed[victim] += 1
            stack.mend()
            for ride in rides:
                if ride.process.poll() is not None:
                    assert ride.process.returncode == -signal.SIGKILL, ride.log()
                    ride.start()
        await_load(stack)
        for ride in rides:
            ride.stop()
        samples = sum(len(ride.audit()) for ride in rides)
    print(f"\nseed {SEED}: {dict(killed)}; each of {samples} samples is stored once")
