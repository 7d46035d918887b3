"""The folders of what each release made, and how one is put back to work."""

import gzip
import json
import re
import shutil
from pathlib import Path

from harness.api import Api

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/interface.json"))

# The name of every file with a secret ends so. They belong to a fleet that only ever ran in `record.py`.
THROWAWAY = ".throwaway-test-key"


def _keep_file(source, target):
    content = Path(source).read_bytes()
    is_secret = b"PRIVATE KEY" in content or Path(source).name in ("signing-key.json", "token")
    Path(f"{target}{THROWAWAY * is_secret}").write_bytes(content)


def keep(source, target):
    shutil.copytree(source, target, copy_function=_keep_file)


def unpack(source, target):
    """A working copy, in which files have their own names."""
    shutil.copytree(source, target, copy_function=lambda a, b: shutil.copyfile(a, str(b).removesuffix(THROWAWAY)))
    return target


def write_json(path, value):
    content = (json.dumps(value, indent=1, ensure_ascii=False) + "\n").encode()
    path.write_bytes(gzip.compress(content, mtime=0) if path.suffix == ".gz" else content)


def read_json(path):
    return json.loads(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())


def point_at(config, other):
    """Gives a config the addresses of another."""
    text, model = config.read_text(), other.read_text()
    for line in r"(?m)^url = postgresql:.*", r"(?m)^url = ssl:.*", r"(?m)^port = .*":
        text = re.sub(line, lambda _: re.search(line, model)[0], text)
    config.write_text(text)


def restore(stack, release):
    """The stack becomes the release's fleet, under that release's own server.conf, keys and admin token."""
    backup = unpack(release / "backup", stack.dir / "backup")
    point_at(backup / "server.conf", stack.config)
    stack.lose_everything_but_the_config()
    shutil.copyfile(backup / "server.conf", stack.config)
    stack.server("restore", backup)
    stack.up()
    stack.api = Api(stack.url, (backup / "token").read_text())


def vehicle_config(release, stack, folder):
    """Of a working copy of the release's vehicle, which talks to the stack's broker."""
    config = unpack(release / "vehicle", folder) / "agent.conf"
    point_at(config, stack.config)
    return config
