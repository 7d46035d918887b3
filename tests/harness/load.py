"""Large fleets, played by `ampherd-sim load`."""

import io
import json
import subprocess
import zipfile

from harness.programs import RELEASE, assert_no_sanitizer_report

AT_ONCE = 1000


def enrol_many(stack, count, prefix="load"):
    """Returns the paths of their agent.conf files."""
    ids = [f"{prefix}-{number:05}" for number in range(count)]
    for start in range(0, count, AT_ONCE):
        roster = "\n".join(["id", *ids[start:start + AT_ONCE]])
        reply = stack.api.request("POST", "/enrolments", 201, data=roster, battery_type=stack.battery_type())
        zipfile.ZipFile(io.BytesIO(reply.content)).extractall(stack.dir / "bundles")
    return [stack.dir / "bundles" / id / "agent.conf" for id in ids]


class Load:
    """`with Load(configs, every_s=1) as load`; keywords are its flags. `finish` gives what it printed."""

    def __init__(self, configs, identity=None, *switches, bin=RELEASE, **flags):
        flags.update(zip(("cert", "key"), identity or ()))
        words = [f"--{name.replace('_', '-')}={value}" for name, value in flags.items()]
        self._log = configs[0].with_name("load.log")
        with self._log.open("w") as log:
            command = [bin / "ampherd-sim", "load", *switches, *words, *configs]
            self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()
        assert_no_sanitizer_report(self.log())

    def log(self):
        return self._log.read_text(errors="replace")

    def finish(self, status=0, seconds=600):
        output, _ = self.process.communicate(timeout=seconds)
        assert self.process.returncode == status, f"{output} {self.log()[-2000:]}"
        return json.loads(output)

    def stop(self, status=0):
        """It makes no more reports, and waits for those that it has made."""
        self.process.terminate()
        return self.finish(status)
