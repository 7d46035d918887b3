"""A made-up lithium cell and its logs, for tests that need plausible readings but no measured ones.

It is an OCV curve, a resistance and one RC pair, written down here and fitted on nothing."""

import math
import random

RATING = {"chemistry": "nmc", "capacity_ah": 3, "min_v": 3, "max_v": 4.2}
FIT_FLAGS = [f"--{key.replace('_', '-')}={value}" for key, value in RATING.items()]
_SERIES_OHM, _RC_OHM, _RC_S = 0.03, 0.02, 40


def ocv_v(soc):
    return 3.45 + 0.35 * soc + 0.39 * soc**2 - 0.5 * math.exp(-18 * soc)


def log_rows(currents, step_s=1, capacity_ah=RATING["capacity_ah"], soc=1, temp_c=25):
    """A row for each current, which has flowed since the row before, until the cut-off. `ref_ah` is the true count."""
    drawn_ah = rc_v = 0
    scale = math.exp((25 - temp_c) / 40)
    for at, current_a in enumerate(currents):
        current_a = round(current_a, 3)
        drawn_ah += current_a * step_s / 3600
        rc_v += (current_a * _RC_OHM - rc_v) * (1 - math.exp(-step_s / _RC_S))
        voltage_v = ocv_v(soc - drawn_ah / capacity_ah) - scale * (current_a * _SERIES_OHM + rc_v)
        if voltage_v < RATING["min_v"]:
            return
        yield {"time_s": at * step_s, "current_a": current_a, "voltage_v": round(voltage_v, 3), "temp_c": temp_c,
               "ref_ah": round(drawn_ah, 5)}


def ride(seed=0, **options):
    """From a rest to the cut-off at about 0.7C, with stops and some regeneration. Options are those of log_rows."""
    def currents(chance=random.Random(seed)):
        yield from [0] * 5 + [2] * 10
        while True:
            yield from [chance.choice([-1, 0, 1, 2, 3, 4, 5]) * (0.5 + chance.random())] * chance.randint(3, 15)

    return list(log_rows(currents(), **options))


def rest(rows, **options):
    return list(log_rows([0] * rows, **options))
