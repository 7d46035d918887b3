"""What the agent tells systemd, heard on a socket of the test's own."""

import contextlib
import ctypes
import os
import socket

import pytest

from harness.agent import Agent, write_log
from harness.programs import RELEASE

TIMEOUT_S = 1
PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT = 17, 0x4206, 0x4207


@contextlib.contextmanager
def main_thread_frozen(pid):
    """The other threads go on, as they would were the control loop to hang."""
    ptrace = ctypes.CDLL(None).ptrace
    if ptrace(PTRACE_SEIZE, pid, None, None) != 0:
        pytest.skip("needs the right to trace a child")
    assert ptrace(PTRACE_INTERRUPT, pid, None, None) == 0
    os.waitpid(pid, 0)
    try:
        yield
    finally:
        assert ptrace(PTRACE_DETACH, pid, None, None) == 0


def test_the_watchdog_is_fed_while_the_control_loop_turns_and_only_then(stack, tmp_path):
    rows = [{"time_s": hour * 3600, "current_a": 0, "voltage_v": 38, "temp_c": 20} for hour in range(2)]
    source = f"--source=log:{write_log(tmp_path / 'gap.csv', rows)}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0ampherd-test-{os.getpid()}")
        systemd.settimeout(60)
        told = {"NOTIFY_SOCKET": f"@ampherd-test-{os.getpid()}", "WATCHDOG_USEC": str(TIMEOUT_S * 10**6)}
        with Agent(stack.enroll().config, source, bin=RELEASE, env={**os.environ, **told}) as agent:
            assert [systemd.recv(99) for _ in range(4)] == [b"READY=1"] + [b"WATCHDOG=1"] * 3
            with main_thread_frozen(agent.process.pid):
                assert agent.status()["running"]
                systemd.settimeout(TIMEOUT_S)
                with pytest.raises(TimeoutError):
                    for _ in range(6):  # those already on their way
                        systemd.recv(99)
            systemd.settimeout(60)
            assert systemd.recv(99) == b"WATCHDOG=1"
