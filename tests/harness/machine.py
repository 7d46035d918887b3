"""A throwaway view of this machine, in which a test may install things as root."""

import os
import subprocess

import pytest

from harness.programs import ROOT

# Writes go to memory. There is no network but loopback, no checkout, and nothing of any ampherd or database here.
_SETUP = r"""
scratch=$1 checkout=$2
mount -t tmpfs tmpfs "$scratch/layers"
for folder in etc usr var opt; do
    mkdir "$scratch/layers/$folder" "$scratch/layers/$folder.work"
    mount -t overlay overlay "/$folder" \
        -o "lowerdir=/$folder,upperdir=$scratch/layers/$folder,workdir=$scratch/layers/$folder.work"
done
mount -t tmpfs -o mode=755 tmpfs /run
mount -t tmpfs tmpfs /dev/shm
mount --bind "$scratch/files" /mnt
for folder in /etc/postgresql /var/lib/postgresql /var/log/postgresql; do
    mount -t tmpfs -o "mode=755,uid=$(id -u postgres)" tmpfs "$folder"
done
mount -t tmpfs tmpfs "$checkout"
mount -t tmpfs tmpfs /tmp
cd /
dpkg --purge ampherd-agent ampherd-server 2>/dev/null
rm -rf /etc/ampherd-* /etc/mosquitto/ampherd /var/lib/ampherd-* /usr/local/bin/ampherd-*
# SIOCSIFFLAGS, with IFF_UP.
/usr/bin/python3 -c 'import fcntl, socket, struct
fcntl.ioctl(socket.socket(), 0x8914, struct.pack("16sH22x", b"lo", 1))'
echo ready
read -r || true
"""

_ENVIRONMENT = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", "LANG": "C.UTF-8", "HOME": "/tmp"}


class Machine:
    """Use it in a `with`; every process and mount ends with it. `.files` here is /mnt there."""

    def __init__(self, scratch):
        self._scratch = scratch
        self.files = scratch / "files"
        self.files.mkdir(mode=0o755)
        (scratch / "layers").mkdir()

    def __enter__(self):
        unshare = ["unshare", "--mount", "--net", "--ipc", "--pid", "--fork", "--kill-child", "--mount-proc"]
        if subprocess.run([*unshare, "true"], capture_output=True).returncode != 0:
            (pytest.fail if os.environ.get("CI") else pytest.skip)("needs root, and the right to make namespaces")
        command = [*unshare, "bash", "-euc", _SETUP, "setup", self._scratch, ROOT]
        self._holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=_ENVIRONMENT)
        assert b"ready\n" in iter(self._holder.stdout.readline, b""), "the namespaces could not be set up"
        return self

    def __exit__(self, *_):
        self._holder.communicate(timeout=60)

    def attempt(self, script):
        spaces = {"mount": "mnt", "net": "net", "ipc": "ipc", "pid": "pid_for_children"}
        enter = [f"--{flag}=/proc/{self._holder.pid}/ns/{name}" for flag, name in spaces.items()]
        command = ["nsenter", *enter, "bash", "-euo", "pipefail", "-c", script]
        return subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, env=_ENVIRONMENT, timeout=120
        )

    def run(self, script):
        """As root. Returns what it printed."""
        done = self.attempt(script)
        logs = "".join(log.read_text()[-2000:] for log in self.files.glob("*.log")) if done.returncode else ""
        assert done.returncode == 0, f"{script}\n{done.stdout}{done.stderr}{logs}"
        return done.stdout

    def start(self, unit_path):
        """Runs a service's command as its user. There is no systemd here, so none of its sandbox applies."""
        lines = self.run(f"cat {unit_path}").splitlines()
        unit = dict(line.split("=", 1) for line in lines if "=" in line and not line.startswith("#"))
        user = unit["User"]
        self.run(
            f"setpriv --reuid {user} --regid {user} --init-groups --no-new-privs {unit['ExecStart']}"
            f" >/mnt/{user}.log 2>&1 &"
        )
