"""A client of the REST API that holds every response against schema/openapi.yaml."""

import csv
import io
import re

import jsonschema
import requests
import yaml

from harness.programs import ROOT

OUTSIDE_API = ("/healthz", "/readyz", "/metrics", "/openapi.yaml", "/api/", "/gbfs/", "/assets/")


def _inline(node, document):
    """Replaces each $ref by what it names, and merges each allOf of objects."""
    if isinstance(node, list):
        return [_inline(item, document) for item in node]
    if not isinstance(node, dict):
        return node
    result = {key: _inline(value, document) for key, value in node.items() if key != "$ref"}
    if "$ref" in node:
        target = document
        for name in node["$ref"].split("/")[1:]:
            target = target[name]
        result = {**_inline(target, document), **result}
    for part in result.pop("allOf", []):
        result = {**part, **result, "properties": {**part["properties"], **result.get("properties", {})}}
    return result


def _strict(schema):
    """The description lets later releases add members. This release must give exactly those that it names."""
    if "properties" in schema:
        members = {name: _strict(member) for name, member in schema["properties"].items()}
        return {**schema, "properties": members, "required": list(members), "additionalProperties": False}
    return {**schema, "items": _strict(schema["items"])} if "items" in schema else schema


_DOCUMENT = yaml.load((ROOT / "schema/openapi.yaml").read_text(), yaml.CSafeLoader)
PATHS = _inline(_DOCUMENT["paths"], _DOCUMENT)
_PROBLEM = _inline(_DOCUMENT["components"]["responses"]["Problem"], _DOCUMENT)


def check_response(method, path, response):
    described = (item for pattern, item in PATHS.items() if re.fullmatch(pattern.replace("{id}", "[^/]+"), path))
    operation = next(described, {}).get(method.lower())
    if operation:
        expected = operation["responses"].get(str(response.status_code))
        expected = expected or (response.status_code >= 400 and operation["responses"].get("default"))
    else:
        expected = response.status_code in (404, 405) and _PROBLEM
    assert expected, f"{method} {path} -> {response.status_code} is not in the OpenAPI file: {response.text[:300]}"
    if "content" not in expected:
        assert not response.content
        return
    media_type = response.headers["Content-Type"].split(";")[0]
    schema = expected["content"][media_type]["schema"]
    if media_type == "application/zip":
        return
    body = response.json() if media_type.endswith("json") else response.text
    jsonschema.Draft202012Validator(_strict(schema)).validate(body)


class Api:
    """Paths start after /api/v1, but for the few outside it. Keywords beyond those named are the query."""

    def __init__(self, url, token):
        self.url = url
        self.session = requests.Session()
        self.session.trust_env = False
        self.session.headers["Connection"] = "close"  # so that a test can kill the server between two requests
        if token:
            self.session.headers["Authorization"] = f"Bearer {token}"

    def request(self, method, path, status=None, json=None, data=None, **query):
        path = path if path == "/" or path.startswith(OUTSIDE_API) else "/api/v1" + path
        query = {name.rstrip("_"): value for name, value in query.items()}  # from_ is from
        response = self.session.request(method, self.url + path, params=query, json=json, data=data, timeout=60)
        check_response(method, path.split("?")[0], response)
        assert status in (None, response.status_code), f"{method} {path}: {response.status_code} {response.text[:500]}"
        return response

    def get(self, path, status=200, **query):
        return self.request("GET", path, status, **query).json()

    def post(self, path, body, status=201):
        return self.request("POST", path, status, json=body).json()

    def put(self, path, body, status=200):
        return self.request("PUT", path, status, json=body).json()

    def patch(self, path, body, status=200):
        return self.request("PATCH", path, status, json=body).json()

    def items(self, path, **query):
        """A whole list, page by page."""
        page = self.get(path, **query)
        items = page["items"]
        while page["next"]:
            page = self.get(path, cursor=page["next"], **query)
            items += page["items"]
        return items

    def csv(self, path, **query):
        """A whole list, as a dictionary of strings for each row."""
        return list(csv.DictReader(io.StringIO(self.request("GET", path, 200, format="csv", **query).text)))

    def metric(self, name):
        """Named without ampherd_, and with its labels."""
        lines = self.request("GET", "/metrics", 200).text.splitlines()
        return float(dict(line.split(" ") for line in lines if not line.startswith("#"))[f"ampherd_{name}"])

    def is_ready(self):
        return self.request("GET", "/readyz").ok
