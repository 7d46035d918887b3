"""Real agents that play logs in which each row is unlike the others, so that what is stored can be audited."""

import itertools

from harness.agent import Agent
from harness.programs import run, wait_for
from harness.reports import SECOND, ms_of

ENDLESS_S = 30_000  # at the usual speed, five minutes


class Ride(Agent):
    """A new vehicle that rides for `seconds`, by default at 10 reports a second. `temp_c` is a function of time."""

    def __init__(self, stack, seconds=ENDLESS_S, speed=100, step_s=1, via=None, temp_c=lambda _: 25, **agent_options):
        self.stack = stack
        self.vehicle = stack.enroll(battery_type=stack.battery_type("one-bank", series=1))
        self.path = self.vehicle.path
        self._step_s = step_s
        self._last_row = None  # of a ride that was cut short
        first = self.vehicle.stream % 1000  # so that vehicles differ too
        self.rows = [(1000 + (first + at) % 1000, 3700 + at % 101) for at in range(seconds // step_s)]  # mA, mV
        log = self.vehicle.folder / "ride.csv"
        log.write_text("time_s,current_a,voltage_v,temp_c\n" + "".join(
            f"{at * step_s},{ma / 1000},{mv / 1000},{temp_c(at * step_s)}\n" for at, (ma, mv) in enumerate(self.rows)))
        if via:
            config = self.vehicle.config
            config.write_text(config.read_text().replace(f"127.0.0.1:{self.vehicle.port}", f"127.0.0.1:{via.port}"))
        super().__init__(self.vehicle.config, f"--source=log:{log}", f"--speed={speed}", **agent_options)

    def waiting(self):
        return wait_for(lambda: self.live_status(self.vehicle.id), "its status")["spool"]["reports"]

    def await_backlog(self, reports=20):
        wait_for(lambda: self.waiting() >= reports, f"{reports} reports to wait in the spool")

    def await_flow(self):
        """Until the server has a report that is new, and all before it."""
        def stored(above=0, up_to=2**62):
            return self.stack.sql("select count(*), coalesce(max(sequence), 0) from reports where vehicle_id = %s"
                                  " and sequence > %s and sequence <= %s", self.vehicle.id, above, up_to)[0]

        before = stored()[1]
        newest = wait_for(lambda: stored(above=before)[1], "a new report")
        wait_for(lambda: stored(up_to=newest)[0] == newest, "the backlog to be delivered")

    def stop(self):
        """Ends the ride where it is."""
        wait_for(lambda: self.live_status(self.vehicle.id).get("time"), "the ride to be under way")
        self.process.terminate()
        self.finish()
        self._last_row = _row_of(self.status())

    def audit(self, true_clock=True):
        """Every row that it played must be served once, and nothing else. Returns the samples.

        A ride that still runs is stopped first, and what is left in its spool delivered."""
        if self.process.poll() is None:
            self.stop()
        if self._last_row:
            run("agent", "run", "--config", self.config, bin=self.bin)
        samples = self.stack.api.csv(self.path + "/telemetry")
        stored = [_row_of(sample) for sample in samples]
        played = self.rows[:len(stored)] if self._last_row else self.rows

        # Corrected times carry the link's jitter, so neighbouring reports may overlap.
        pairs = itertools.zip_longest(*((stored, played) if true_clock else (sorted(stored), sorted(played))))
        wrong = next(((at, pair) for at, pair in enumerate(pairs) if pair[0] != pair[1]), None)
        assert not wrong, f"{self.vehicle.id}: sample {wrong[0]} is stored as {wrong[1][0]}, but was {wrong[1][1]}"
        if true_clock:
            assert len({ms_of(sample["time"]) - at * self._step_s * SECOND for at, sample in enumerate(samples)}) == 1
        assert self._last_row in (None, played[-1]), "the last samples are missing"
        latest = self.stack.api.get(self.path)
        assert (_row_of(latest), latest["missing_reports"]) == (played[-1], 0)
        return samples


def _row_of(sample):
    return round(float(sample["current_a"]) * 1000), round(float(sample["voltage_v"]) * 1000)
