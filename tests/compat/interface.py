"""Everything that a program written against a release may name, by kind.

Each kind is a function that returns the names that the running build offers. It is given the released names, which it
may try one by one, or None while a release is being recorded, when it has to find them."""

import json
import re
import subprocess

import yaml

from compat import readings
from harness import cell
from harness.api import PATHS
from harness.programs import RELEASE, ROOT, run, wait_for
from harness.reports import wire

MADE_UP = "made_up_name"
ROLES = [None, "viewer", "operator", "admin"]
DOCUMENTED_TABLES = re.findall(r"(?m)^\| `(\w+)`", (ROOT / "docs/server.md").read_text().partition("| Table |")[2])


def _is_known(complaint, name):
    """Whether it draws another complaint than a made-up name does. That holds however complaints are worded."""
    return complaint(name).replace(name, "") != complaint(MADE_UP).replace(MADE_UP, "").replace(name, "")


def _operations():
    for path, item in PATHS.items():
        for method in item.keys() - {"parameters"}:
            yield f"{method.upper()} {path}", item[method]


def _fields(schema, name, is_request):
    """A line for each field with each of its types and choices, and for each that a request may leave out."""
    types = schema.get("type", [])
    yield from (f"{name}: {each}" for each in ([types] if isinstance(types, str) else types) if each != "null")
    yield from (f"{name} = {choice}" for choice in schema.get("enum", []) if choice is not None)
    for member, inner in schema.get("properties", {}).items():
        yield from _fields(inner, f"{name}.{member}", is_request)
    if "items" in schema:
        yield from _fields(schema["items"], f"{name}[]", is_request)
    if is_request and "properties" in schema:
        yield f"{name} needs only {json.dumps(sorted(schema.get('required', [])))}"


def _with_fewer_needs(lines, released):
    """Adds each released list of needs that is still enough."""
    lines = set(lines)
    needs = {name: set(json.loads(members)) for name, _, members in (x.partition(" needs only ") for x in lines) if _}
    for line in released or []:
        name, _, members = line.partition(" needs only ")
        if name in needs and members and needs[name] <= set(json.loads(members)):
            lines.add(line)
    return lines


def _example(stack, path):
    """The path, with an id that exists if there is a list of them."""
    listing = path.partition("/{id}")[0]
    items = stack.api.get(listing)["items"] if "{id}" in path and listing in PATHS else []
    return path.replace("{id}", str(items[0].get("id", MADE_UP)) if items else MADE_UP)


def _answer(stack, method, path, **options):
    return stack.api.session.request(method, stack.url + path, timeout=60, **options)


def routes(stack, _):
    """Those that the server has and describes, with each role that may use them. A 405 lists a path's methods."""
    served = yaml.load(stack.api.request("GET", "/openapi.yaml", 200).text, yaml.CSafeLoader)["paths"]
    for route, operation in _operations():
        method, path = route.split()
        allowed = _answer(stack, "OPTIONS", path.replace("{id}", "1")).headers.get("Allow", "")
        if method in allowed and method.lower() in served[path]:
            needed = operation.get("x-role")
            roles = ["ingest", "operator", "admin"] if needed == "ingest" else ROLES[ROLES.index(needed):]
            yield from (f"{route} for {role or 'anyone'}" for role in roles)


def parameters(stack, released):
    """Those that are described, and that the server does not take for unknown."""
    lines = []
    for route, operation in _operations():
        method, path = route.split()
        query = [each for each in operation.get("parameters", []) if each["in"] == "query"]
        path = query and _example(stack, path)
        for each in query:
            if _is_known(lambda name: _answer(stack, method, path, params={name: "?"}).text, each["name"]):
                lines += _fields(each["schema"], f"{route} ?{each['name']}", True)
        lines.append(f"{route} needs only {json.dumps(sorted(each['name'] for each in query if each.get('required')))}")
    return _with_fewer_needs(lines, released)


def request_fields(stack, released):
    """The same for bodies. Each is tried with a value that none takes, so nothing changes."""
    lines = []
    for route, operation in _operations():
        method, path = route.split()
        for media_type, content in operation.get("requestBody", {}).get("content", {}).items():
            example, schema = _example(stack, path), content["schema"]
            known = {member: inner for member, inner in schema.get("properties", {}).items()
                     if _is_known(lambda name: _answer(stack, method, example, json={name: [[]]}).text, member)}
            lines += _fields({**schema, "properties": known}, f"{route} {media_type}", True)
    return _with_fewer_needs(lines, released)


def response_fields(*_):
    """As described. The harness holds every response of every test to exactly that."""
    for route, operation in _operations():
        for status, response in operation["responses"].items():
            if status.startswith("2"):
                yield f"{route} {status}"
                for media_type, content in response.get("content", {}).items():
                    yield from _fields(content["schema"], f"{route} {status} {media_type}", False)
    problem = PATHS["/"]["get"]["responses"]["default"]["content"]["application/problem+json"]
    yield from _fields(problem["schema"], "problem", False)


def _csv_headers(stack, released):
    """Of each list, and of `replay` and `convert`."""
    log = readings.pack_log(stack.dir / "columns.csv", cell.rest(3))
    commands = {"replay": ["--model=default-nmc", log], "convert": [log]}
    if released is None:
        lists = [path for path, item in PATHS.items() if "text/csv" in str(item.get("get", {}).get("responses"))]
        ids = {"vehicles": readings.VEHICLE, "packs": readings.PACK, "rollouts": "1"}
        sources = [path.replace("{id}", ids.get(path.split("/")[3], "")) for path in lists] + list(commands)
    else:
        sources = {line.split()[0] for line in released}
    for source in sources:
        if source in commands:
            text = run("agent", source, *commands[source]).stdout
        else:
            text = _answer(stack, "GET", source, params={"format": "csv"}).text
        yield source, text.splitlines()[0].split(",")


def csv_columns(stack, released):
    return [f"{source} {column}" for source, columns in _csv_headers(stack, released) for column in columns]


def csv_order(stack, released):
    """For programs that read columns by position: a released header must still be the start of today's."""
    return [f"{source} {','.join(columns[:count])}" for source, columns in _csv_headers(stack, released)
            for count in range(len(columns) if released is None else 1, len(columns) + 1)]


def _says(program, *words):
    done = subprocess.run([RELEASE / program, *words], stdin=subprocess.DEVNULL, capture_output=True, text=True)
    return done.stdout + done.stderr


def commands(_, released):
    """The unknown flag at the end keeps each from running."""
    def listed():
        for program in sorted(path.name for path in RELEASE.iterdir()):
            for command in re.findall(rf"(?m)(?:^  |{program} )([a-z][a-z-]+) +[A-Z-]", _says(program, "--help")):
                yield f"{program} {command}"

    for line in listed() if released is None else released:
        program, command = line.split()
        if (RELEASE / program).exists() and _is_known(lambda name: _says(program, name, "--stop-here"), command):
            yield line


def flags(stack, released):
    def listed():
        for line in commands(stack, None):
            yield from (f"{line} {flag}" for flag in re.findall(r"(?m)^  (--[\w-]+)", _says(*line.split(), "--help")))

    for line in listed() if released is None else released:
        program, command, flag = line.split()
        if _is_known(lambda name: _says(program, command, f"--{name}=1", "--stop-here"), flag[2:]):
            yield line


def config_keys(stack, released):
    """With the choices of each key that has some. No config here is whole, so neither command gets past reading it."""
    path = stack.dir / "one-key.conf"
    readers = {"agent.conf": ["ampherd-agent", "status"], "server.conf": ["ampherd-server", "migrate"]}

    def complaint(file, section, key, value="?"):
        path.write_text(f"[{section}]\n{key} = {value}\n")
        return _says(*readers[file], "--config", path)

    def is_offered(file, name, _="=", value=None):
        section, key = name.split(".")
        if value:
            return f"{path}:2" not in complaint(file, section, key, value)
        return _is_known(lambda each: complaint(file, section, each), key)

    def listed():
        source = "".join(each.read_text() for part in ("agent", "server") for each in (ROOT / part).rglob("*.c"))
        names = set(re.findall(r'"([a-z]+\.[a-z0-9_]+)"', source))
        names |= {f"limits.{name}" for name in stack.api.items("/battery-types")[0]["limits"]}
        names |= {f"rollouts.{name}" for name in stack.api.get("/rollouts/1")}
        for file, name in ((file, name) for file in readers for name in names if is_offered(file, name)):
            yield f"{file} {name}"
            choices = re.search(r"must be (?:one of )?((?:[\w-]+, )*[\w-]+(?: or|,) (?!not)[\w-]+)",
                                complaint(file, *name.split(".")))
            yield from (f"{file} {name} = {choice}" for choice in (re.split(", | or ", choices[1]) if choices else []))

    return [line for line in (listed() if released is None else released) if is_offered(*line.split())]


def metrics(stack, _):
    lines = stack.api.request("GET", "/metrics", 200).text.splitlines()
    return [line.removeprefix("# TYPE ") if line.startswith("#") else line.split()[0]
            for line in lines if not line.startswith("# HELP")]


def event_kinds(stack, _):
    """What the API calls each number that a vehicle can send."""
    vehicle = stack.enroll("eventful", readings.BATTERY_TYPE)
    for first in range(1, 128, 16):
        events = [wire.Event(kind=kind, detail=str(kind)) for kind in range(first, first + 16)]
        vehicle.report([{"soc_pct": 50}], events=events)
    events = stack.api.items(vehicle.path + "/events")
    return [f"{each['detail']} {each['kind']}" for each in events if each["kind"] != "unknown"]


def sql_columns(stack, released):
    """Of the tables that the manual offers."""
    names = DOCUMENTED_TABLES if released is None else list({line.split(".")[0] for line in released})
    return [line for line, in stack.sql("select table_name || '.' || column_name || ' ' || udt_name from"
                                        " information_schema.columns where table_name = any(%s)", names)]


def message_fields(_, released):
    """Of packed reports and acknowledgements, and of JSON samples."""
    lines = [f"{message.name}.{field.name} = {field.number}, of type {field.type} and label {field.label}"
             for message in wire.DESCRIPTOR.message_types_by_name.values() for field in message.fields]
    lines += _fields(json.loads((ROOT / "schema/sample.schema.json").read_text()), "sample", True)
    return _with_fewer_needs(lines, released)


def status_fields(stack, _):
    """Of `ampherd-agent status --json`."""
    def names(value, name):
        yield name
        for key, inner in value.items() if isinstance(value, dict) else []:
            yield from names(inner, f"{name}.{key}")

    with readings.parked(stack.enroll("watched", readings.BATTERY_TYPE).config) as agent:
        wait_for(lambda: "acknowledged_ago_s" in agent.status()["link"], "an acknowledgement")
        return list(names(agent.status(), "status"))


KINDS = {kind.__name__: kind for kind in (routes, parameters, request_fields, response_fields, csv_columns, csv_order,
                                          commands, flags, config_keys, metrics, event_kinds, sql_columns,
                                          message_fields, status_fields)}
