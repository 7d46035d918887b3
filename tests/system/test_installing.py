"""The packages and `make install`, each run from end to end with the checkout gone."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from harness.agent import write_log
from harness.machine import Machine
from harness.programs import ROOT, wait_for
from harness.stack import SCOOTER

UNITS = "/usr/lib/systemd/system"
AS_SERVER = "runuser -u ampherd-server -- ampherd-server"
CONFIG = "--config /etc/ampherd-server/server.conf"
CURL = "curl --silent --fail"


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def make(folder, *words):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("MAKE", "MFLAGS"))}
    return call("make", "-C", folder, *words, env=environment)


class Operator:
    """Uses the API inside the machine."""

    def __init__(self, machine, token):
        self._machine = machine
        self._curl = f"{CURL} -H 'Authorization: Bearer {token.strip()}' http://127.0.0.1:8080/api/v1"
        machine.run(f"{self._curl}/battery-types -d '{json.dumps({'id': 'kick', **SCOOTER})}'")

    def get(self, path):
        return json.loads(self._machine.run(self._curl + path))


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    with Machine(tmp_path_factory.mktemp("packages")) as machine:
        make(ROOT, "deb", f"DEB_DIR={machine.files}")
        machine.run("dpkg --install --no-triggers /mnt/*.deb")
        yield machine


def test_the_packages_run_the_whole_path_as_their_own_users(installed):
    installed.run("pg_createcluster --start 15 main -- --no-sync >/dev/null")
    installed.run("runuser -u postgres -- createuser ampherd-server")
    installed.run("runuser -u postgres -- createdb --owner ampherd-server ampherd")
    installed.run(f"{AS_SERVER} init {CONFIG}")
    installed.start(f"{UNITS}/ampherd-broker.service")
    installed.start(f"{UNITS}/ampherd-server.service")
    wait_for(lambda: installed.attempt(f"{CURL} http://127.0.0.1:8080/readyz").returncode == 0, "the server")
    assert "<html" in installed.run(f"{CURL} http://127.0.0.1:8080/")

    operator = Operator(installed, installed.run(f"{AS_SERVER} token --role admin {CONFIG}"))
    installed.run(f"{AS_SERVER} enroll s7 --battery-type kick --out /tmp/s7 {CONFIG}")
    installed.run("install -m 640 -g ampherd-agent /tmp/s7/* /etc/ampherd-agent/")
    installed.run(r"printf '[agent]\nsource = sim\n' >>/etc/ampherd-agent/agent.conf")
    installed.start(f"{UNITS}/ampherd-agent.service")
    wait_for(lambda: operator.get("/vehicles/s7")["soc_pct"], "a report")
    status = json.loads(installed.run("ampherd-agent status --json --config /etc/ampherd-agent/agent.conf"))
    assert status["spool"]["on_disk"] and installed.run("ls /var/lib/ampherd-agent/spool.db")
    assert {"dialout", "gpio"} <= set(installed.run("id -Gn ampherd-agent").split())
    for user in ("ampherd-broker", "ampherd-agent"):
        assert installed.attempt(f"runuser -u {user} -- cat /var/lib/ampherd-server/ca-key.pem").returncode == 1
    installed.run(f"{AS_SERVER} backup --out /var/lib/ampherd-server/backup {CONFIG}")


def test_the_agents_package_pulls_in_nothing_of_the_servers(installed):
    lines = installed.run(r"dpkg-query -W -f='${Package} ${Pre-Depends}, ${Depends}, ${Recommends}\n'").splitlines()
    needs = {name: re.findall(r"(?:^|, )([a-z0-9][^ ,:]*)", rest) for name, rest in (x.split(" ", 1) for x in lines)}

    def pulled_in(package):
        found = [package]
        for name in found:
            found += set(needs.get(name, [])) - set(found)
        return " ".join(found)

    for word in ("libpq", "postgresql", "mosquitto", "microhttpd", "lapack", "openblas", "libarchive"):
        assert word in pulled_in("ampherd-server") and word not in pulled_in("ampherd-agent")
    assert "libpaho-mqtt" in pulled_in("ampherd-agent")


def test_systemd_finds_the_units_sound_and_their_exposure_low(installed):
    assert installed.run(f"systemd-analyze verify --man=no {UNITS}/ampherd-*.{{service,path}} 2>&1") == ""
    for service, most in {"agent": 2.6, "server": 1.8, "broker": 1.8}.items():
        verdict = installed.run(f"systemd-analyze security --offline=yes {UNITS}/ampherd-{service}.service | tail -1")
        assert float(re.search(r": (\d+\.\d)", verdict)[1]) <= most, verdict


@pytest.mark.parametrize("program", ["ampherd-agent", "ampherd-server", "ampherd-sim", "ampherd-local"])
def test_a_manual_page_has_every_word_of_the_help(installed, program):
    # From the package, as a slim system's dpkg leaves manuals out.
    page = f"./usr/share/man/man1/{program}.1.gz"
    package = "agent" if program in ("ampherd-agent", "ampherd-sim") else "server"
    installed.run(f"dpkg-deb --fsys-tarfile /mnt/ampherd-{package}_*.deb | tar -xO {page} | gunzip >/tmp/page")
    shown = installed.run("groff -man -ww -k -Tutf8 -P-cbou -rLL=999n /tmp/page 2>&1")
    told = installed.run(f"{program} --help")
    for command in re.findall(r"^  ([a-z][\w-]+) ", told, re.MULTILINE):
        told += installed.run(f"{program} {command} --help")
    assert "warning:" not in shown
    assert set(re.findall(r"[\w-]+", told)) - set(re.findall(r"[\w-]+", shown)) == {"usage"}


def packaged_doc(machine, part, name):
    """From the package, as a slim system's dpkg leaves documents out."""
    path = f"./usr/share/doc/ampherd-{part}/{name}"
    return machine.run(f"dpkg-deb --fsys-tarfile /mnt/ampherd-{part}_*.deb | tar -xO {path}")


@pytest.mark.parametrize("part", ["agent", "server"])
def test_a_package_credits_the_measured_cells_and_has_the_glossary(installed, part):
    text = packaged_doc(installed, part, "copyright")
    for model in (ROOT / "common/wire/default_models").glob("*.json"):
        notes = json.loads(model.read_text())
        assert model.stem in text and notes["origin"] in text and notes.get("credit", "") in text
    for source in ("cp3473x7xv.3, CC BY 4.0", "wykht8y7tg.1, CC BY 4.0", "1902.01774, BSD-3-Clause"):
        assert source in text
    assert "Open-circuit voltage" in packaged_doc(installed, part, "glossary.md")


@pytest.mark.parametrize("part, variable", [("agent", "AGENT_LIBS"), ("server", "WEB_LIBRARIES")])
def test_a_package_has_the_licence_of_each_library_that_the_makefile_builds_in(installed, part, variable):
    words = make(ROOT, "--silent", f"--eval=show: ; @echo $({variable})", "show").split()
    files = [word.replace("-l:", "/usr/lib/*/") for word in words if word.startswith(("/", "-l:"))]
    packages = {line.partition(":")[0] for line in call("dpkg", "--search", *files).splitlines()}
    assert len(packages) >= 3
    text = packaged_doc(installed, part, "copyright")
    for package in packages:
        assert re.search(rf"Licence: .+ {re.escape(package)}\.$", text, re.MULTILINE), package
        assert Path("/usr/share/doc", package, "copyright").read_text() in text, package


def test_upgrading_or_purging_the_packages_keeps_the_config(installed):
    installed.run("echo '# mine' >>/etc/ampherd-server/server.conf; dpkg --install --no-triggers /mnt/*.deb")
    installed.run("dpkg --purge --no-triggers ampherd-server ampherd-agent")
    assert installed.run("tail -1 /etc/ampherd-server/server.conf") == "# mine\n"
    assert installed.attempt("ls /usr/bin/ampherd-*").returncode != 0


def clone_with_objects(clone):
    """Lends it the objects built here. A file that differs keeps its new date, so make builds what depends on it."""
    call("git", "clone", "--quiet", ROOT, clone)
    for name in call("git", "-C", clone, "ls-files").splitlines():
        if (ROOT / name).is_file() and (ROOT / name).read_bytes() == (clone / name).read_bytes():
            shutil.copystat(ROOT / name, clone / name)
    shutil.copytree(ROOT / "build/obj", clone / "build/obj")
    shutil.copytree(ROOT / "build/generated", clone / "build/generated", ignore=shutil.ignore_patterns("*_files.*"))


def test_an_install_from_a_clone_runs_the_whole_path_with_the_clone_gone(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    with Machine(tmp_path) as machine:
        stage = machine.files / "the stage"
        clone_with_objects(tmp_path / "clone")
        make(tmp_path / "clone", "install", "PREFIX=/opt/fleet", f"DESTDIR={stage}")
        shutil.rmtree(tmp_path / "clone")
        assert [str(path.relative_to(stage)) for path in stage.glob("*/*")] == ["opt/fleet"]
        machine.run("cp -r '/mnt/the stage/opt/fleet' /opt")
        machine.run("systemd-analyze verify --man=no /opt/fleet/lib/systemd/system/*.service")

        machine.run("/opt/fleet/bin/ampherd-local up --dir /tmp/fleet")
        operator = Operator(machine, machine.run(". /tmp/fleet/env; echo $AMPHERD_TOKEN"))
        volts = [38 - second / 100 for second in range(30)]
        write_log(machine.files / "ride.csv", [{"current_a": 5, "voltage_v": each, "temp_c": 20} for each in volts])
        machine.run(
            """PATH=/opt/fleet/bin
            ampherd-server enroll s7 --battery-type kick --out /tmp/s7 --config /tmp/fleet/server.conf
            ampherd-agent run --config /tmp/s7/agent.conf --source log:/mnt/ride.csv --speed 0"""
        )
        samples = operator.get("/vehicles/s7/telemetry")["items"]
        assert [sample["voltage_v"] for sample in samples] == pytest.approx(volts, abs=0.006)
