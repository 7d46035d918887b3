"""A real agent on emulated devices, and a way to run many such scenarios side by side, since they take real time."""

import contextlib
import json
import os
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.agent import Agent
from harness.api import Api
from harness.programs import SANITIZED, assert_no_sanitizer_report, run, wait_for
from harness.stack import free_port
from harness.vehicle import Vehicle

SCENARIOS_AT_ONCE = 32
STAGGER_S = 0.15  # starting is the costly part, and those that run already keep real time
AHEAD_OF_OTHER_TESTS = -10  # as niceness


class Scooter(contextlib.ExitStack):
    """An enrolled vehicle. Use it in a `with`: at the end it stops what it started, and checks the logs."""

    def __init__(self, stack, bin=SANITIZED, vehicle=None):
        super().__init__()
        self.vehicle = vehicle or stack.enroll()
        self.api = Api(stack.url, stack.env["AMPHERD_TOKEN"])
        self.dir = self.vehicle.folder
        self.bin = bin
        self.enrolled = self.vehicle.config.read_text()
        self._trace, self._truths, self._traced_bytes = [], [], 0

    def _spawn(self, name, command, **options):
        with open(self.dir / f"{name}.out", "a") as out, open(self.dir / f"{name}.log", "a") as log:
            process = subprocess.Popen(list(map(str, command)), stdout=out, stderr=log, **options)
        self.callback(self._end, name, process)
        return process

    def _end(self, name, process):
        process.terminate()
        try:
            process.communicate(timeout=30)
        finally:
            process.kill()
        assert_no_sanitizer_report(self.log(name))

    def log(self, name="agent"):
        return (self.dir / f"{name}.log").read_text(errors="replace")

    # The emulated devices

    def emulate(self, *flags, board="jbd", quirks="", config=None):
        config = config or self.vehicle.config
        command = ["emulate", "--dir", self.dir, "--config", config, "--trace", "--board", board, *flags]
        self.emulator = self._spawn("emulator", [self.bin / "ampherd-sim", *command, "--quirk", quirks],
                                    stdin=subprocess.PIPE, text=True)
        wait_for(self.truths, "the emulator")
        # A real device does not wait its turn for the processor, and one that is late is taken for failed.
        with contextlib.suppress(PermissionError):
            os.sched_setscheduler(self.emulator.pid, os.SCHED_FIFO, os.sched_param(1))

    def do(self, *lines):
        self.emulator.stdin.write("".join(f"{line}\n" for line in lines))
        self.emulator.stdin.flush()

    def trace(self):
        with open(self.dir / "emulator.out", "rb") as out:
            out.seek(self._traced_bytes)
            whole = out.read().rpartition(b"\n")[0]
        self._traced_bytes += len(whole) + bool(whole)
        entries = [json.loads(line) for line in whole.splitlines()]
        self._trace += entries
        self._truths += [entry for entry in entries if "speed_kmh" in entry]
        return self._trace

    def truths(self):
        self.trace()
        return self._truths

    def truth(self):
        return self.truths()[-1]

    def truths_over(self, seconds):
        """Lets the simulated scooter live that long, and gives its states meanwhile."""
        start = self.truth()["time_s"]
        self.await_truth(lambda truth: truth["time_s"] >= start + seconds, "time to pass")
        return [truth for truth in self.truths() if truth["time_s"] > start]

    def await_truth(self, condition, what):
        """The first state from now on that meets it, however briefly."""
        start = len(self.truths()) - 1
        return wait_for(lambda: next(filter(condition, self.truths()[start:]), None), what, pause=0.2)

    def heard(self, device):
        """All that the device has been sent."""
        return bytes.fromhex("".join(entry.get(device, "") for entry in self.trace()))

    def start_gpsd(self, port=None):
        """It gets no D-Bus, and as root shared memory of its own, so that it cannot reach the machine's clock."""
        port = port or free_port()
        apart = ["unshare", "--ipc"] if os.geteuid() == 0 else []
        environment = {"PATH": "/usr/sbin:/usr/bin", "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={self.dir}/no-bus"}
        receiver = (self.dir / "receiver").resolve()
        self.gpsd = self._spawn("gpsd", [*apart, "gpsd", "-N", "-n", "-b", "-S", port, receiver], env=environment)
        return port

    # The agent

    def configure(self, **sections):
        lines = [f"[{name}]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())
                 for name, keys in sections.items()]
        self.vehicle.config.write_text(self.enrolled + "\n" + "\n".join(lines))

    def start(self, wrapper=(), **sections):
        """Starts the agent with these sections added to its config, and waits for its first step."""
        self.configure(**sections)
        self.agent = self.enter_context(Agent(self.vehicle.config, bin=self.bin, wrapper=wrapper))
        with contextlib.suppress(PermissionError):
            os.setpriority(os.PRIO_PROCESS, self.agent.process.pid, AHEAD_OF_OTHER_TESTS)
        return self.await_status(lambda status: "time" in status, "the agent's first step")

    def stop(self):
        assert self.agent.kill(signal.SIGTERM) == 0, self.log()

    def await_status(self, condition, what):
        def met():
            assert self.agent.process.poll() is None, self.log()
            return (status := self.agent.live_status(self.vehicle.id)) and condition(status) and status
        return wait_for(met, what, pause=0.3)

    def probe(self, device, status=0):
        return run("agent", "probe", self.dir / device, status=status, bin=self.bin)

    # The server

    def await_vehicle(self, condition, what):
        return wait_for(lambda: condition(vehicle := self.api.get(self.vehicle.path)) and vehicle, what, pause=1)

    def samples(self):
        return sorted(self.api.items(self.vehicle.path + "/telemetry"), key=lambda sample: sample["time"])

    def events(self):
        return sorted(self.api.items(self.vehicle.path + "/events"), key=lambda event: event["time"])

    def story(self):
        """Each event's kind, with a minus before one that has ended."""
        return ["-" * event["cleared"] + event["kind"] for event in self.events()]

    def await_event(self, kind, cleared=False):
        def found():
            return [event for event in self.events() if (event["kind"], event["cleared"]) == (kind, cleared)]
        return wait_for(found, f"{'the end of ' * cleared}{kind}", pause=1)[-1]

    def finish(self):
        """Stops the agent, and delivers whatever is left in its spool."""
        self.stop()
        run("agent", "run", "--config", self.vehicle.config, "--source", "none", bin=self.bin, timeout=60)


def side_by_side(function):
    """Makes a test of `function(scooter)`. It runs beside all the others that were selected."""
    def test(request, scenarios):
        scenarios[request.node.nodeid].result()

    test.scenario = function
    return test


def each(**cases):
    """Like side_by_side, with a scenario for each case: a dictionary of parameters."""
    def parametrize(function):
        def test(request, scenarios, case):
            scenarios[request.node.nodeid].result()

        test.scenario = function
        return pytest.mark.parametrize("case", cases.values(), ids=cases.keys())(test)
    return parametrize


def is_scenario(item):
    return hasattr(item.function, "scenario")


def run_scenarios(stack, items):
    """Returns the outcome of each selected scenario, as a future, once all have ended."""
    def live(item, id):
        with Scooter(stack, vehicle=Vehicle(stack.dir / "scenarios" / id)) as scooter:
            item.function.scenario(scooter, **(item.callspec.params["case"] if hasattr(item, "callspec") else {}))

    chosen = {f"scenario-{number}": item for number, item in enumerate(items) if is_scenario(item)}
    stack.server("enroll", *chosen, "--battery-type", stack.battery_type(), "--out-under", stack.dir / "scenarios")
    outcomes = {}
    with ThreadPoolExecutor(SCENARIOS_AT_ONCE) as pool:
        for id, item in chosen.items():
            outcomes[item.nodeid] = pool.submit(live, item, id)
            time.sleep(STAGGER_S)
    return outcomes
