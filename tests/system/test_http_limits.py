"""Slow, huge and unwelcome requests, all from one address as behind a proxy, and the operator who comes after them."""

import contextlib
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psycopg2
import pytest

from harness.api import Api
from harness.programs import wait_for
from harness.raw_http import connect, head, is_cut_off, status_of
from harness.reports import DAY, SECOND, now_ms

MAX_CONNECTIONS = 512
MIB = 1 << 20


@pytest.fixture
def sockets():
    """Closes what a test enters into it."""
    with contextlib.ExitStack() as opened:
        yield opened


def refusals(stack, reason):
    return stack.api.metric(f'http_refusals_total{{reason="{reason}"}}')


def cutoffs(stack, reason):
    return stack.api.metric(f'http_cutoffs_total{{reason="{reason}"}}')


@contextlib.contextmanager
def locked(stack, table):
    """Whoever reads the table meanwhile waits. Gives a function that counts the requests that do."""
    with contextlib.closing(psycopg2.connect(stack.env["AMPHERD_DATABASE"])) as connection:
        connection.cursor().execute(f"lock table {table}")
        yield lambda: stack.sql("select count(*) from pg_stat_activity"
                                " where application_name = 'ampherd api' and wait_event_type = 'Lock'")[0][0]


def test_a_client_that_idles_trickles_or_does_not_read_is_cut_off_in_the_end(own_stack, sockets):
    stack = own_stack
    stack.configure("[http]\ntimeout_s = 2\n")
    silent = connect(stack, sockets)
    kept_alive = connect(stack, sockets, head("GET", "/healthz"))
    trickling = [connect(stack, sockets, start) for start in (
        b"GET /healthz HTTP/1.1\r\nX-Long: ",
        head("POST", "/api/v1/battery-types", stack.env["AMPHERD_TOKEN"], Content_Length=60_000),
        head("POST", "/api/v1/battery-types", Content_Length=60_000))]
    not_reading = connect(stack, sockets, head("GET", "/assets/main.js") * 200)

    def all_are_cut_off():
        for client in trickling:
            with contextlib.suppress(ConnectionError):
                client.send(b" ")
        return all(map(is_cut_off, [silent, kept_alive, not_reading, *trickling]))

    wait_for(all_are_cut_off, "the deadlines", pause=0.2)
    assert cutoffs(stack, "timeout") == 6


@pytest.mark.parametrize("has_token", [False, True])
def test_more_slow_clients_than_there_are_places_keep_nobody_out(stack, sockets, has_token):
    upload = head("POST", "/api/v1/battery-types", stack.env["AMPHERD_TOKEN"], Content_Length=2, Expect="100-continue")

    def begin_upload():
        client = connect(stack, sockets, upload)
        assert client.recv(100).startswith(b"HTTP/1.1 100")
        return client

    def begin_head():
        return connect(stack, sockets, b"GET /healthz HT")

    before = cutoffs(stack, "connections")
    other_side = begin_head() if has_token else begin_upload()
    slow = [begin_upload() if has_token else begin_head() for _ in range(MAX_CONNECTIONS + 200)]
    assert stack.api.get("/me")["role"] == "admin"
    assert cutoffs(stack, "connections") >= before + 200
    assert is_cut_off(slow[0]) and not is_cut_off(slow[-1])
    other_side.sendall(b"TP/1.1\r\nHost: fleet\r\n\r\n" if has_token else b"{}")
    assert status_of(other_side) == (200 if has_token else 400)


def test_unfinished_uploads_give_their_memory_up_and_a_stranger_s_get_none(stack, sockets):
    def upload(token):
        start = head("POST", "/api/v1/enrolments", token, Content_Length=4 * MIB)
        return connect(stack, sockets, start + bytes(4 * MIB - 1))

    before = cutoffs(stack, "memory")
    for stranger in [upload(None) for _ in range(5)]:
        stranger.sendall(b"\0")
        assert status_of(stranger) == 401
    assert cutoffs(stack, "memory") == before
    uploads = [upload(stack.env["AMPHERD_TOKEN"]) for _ in range(10)]
    wait_for(lambda: sum(map(is_cut_off, uploads)) == 2, "all but 32 MiB to be cut off")
    stack.api.request("POST", "/enrolments", 400, data="x" * MIB)


def test_readers_that_stall_hold_no_database_connection_and_only_so_much_memory(stack, sockets):
    vehicle = stack.enroll(battery_type=stack.battery_type("wide", series=32))
    sample = {"bank_v": [3.456] * 32, "bank_temp_c": [21.5] * 32}
    for i in range(0, 600, 20):
        vehicle.report([sample] * 20, time_ms=now_ms() - DAY + i * SECOND)
    path, token = f"/api/v1{vehicle.path}/telemetry", stack.env["AMPHERD_TOKEN"]
    downloads = []
    for _ in range(5):  # one more than a token's share of the database
        downloads.append(connect(stack, sockets, head("GET", path + "?format=csv", token)))
        assert status_of(downloads[-1]) == 200

    before = cutoffs(stack, "memory")
    assets = [connect(stack, sockets, head("GET", "/assets/chart.min.js")) for _ in range(150)]
    wait_for(lambda: cutoffs(stack, "memory") > before, "the public's memory to run out")
    assert any(map(is_cut_off, assets)) and not any(map(is_cut_off, downloads))


def test_what_is_too_large_is_refused_before_it_is_sent_or_parsed(stack, sockets):
    token = stack.env["AMPHERD_TOKEN"]
    for request, status in [
        (head("POST", "/api/v1/battery-types", token, Content_Length=10**12), 413),
        (head("POST", "/api/v1/battery-types", token, Content_Length=MIB, Expect="100-continue"), 413),
        (head("POST", "/api/v1/enrolments", Content_Length=MIB, Expect="100-continue"), 401),
        (head("GET", "/healthz", Cookie="x" * 33_000), 431),
    ]:
        assert status_of(connect(stack, sockets, request)) == status
    assert "4096 arrays and objects" in stack.api.post("/battery-types", {"id": [{}] * 5000}, 400)["detail"]


def test_one_token_s_slow_requests_leave_half_of_the_database_to_the_others(stack, sockets):
    greedy = stack.server("token", "--role", "admin").stdout.strip()
    before = refusals(stack, "overload")
    with locked(stack, "audit") as count_waiting:
        clients = [connect(stack, sockets, head("GET", "/api/v1/audit?limit=1", greedy)) for _ in range(200)]
        wait_for(lambda: count_waiting() >= 4, "the requests to reach the database")
        wait_for(lambda: refusals(stack, "overload") > before, "some to be turned away")
        assert stack.api.get("/me")["role"] == "admin" and count_waiting() == 4
    assert {status_of(client) for client in clients} == {200, 503}


def test_a_crowd_at_the_public_feed_takes_one_database_connection(stack, sockets):
    with locked(stack, "settings") as count_waiting:
        crowd = [connect(stack, sockets, head("GET", "/gbfs/v3/vehicle_status.json")) for _ in range(100)]
        wait_for(count_waiting, "the feed to reach the database")
        assert stack.api.get("/me")["role"] == "admin" and stack.api.is_ready() and count_waiting() == 1
    assert {status_of(client) for client in crowd} == {404}


def test_bad_tokens_are_throttled_while_good_ones_from_that_address_work_even_new_ones(stack):
    def guess(number):
        with contextlib.ExitStack() as sockets:
            return status_of(connect(stack, sockets, head("GET", "/api/v1/me", f"amp_{number:048}")))

    def headers_if_throttled():
        response = Api(stack.url, "wrong").request("GET", "/me")
        return response.status_code == 429 and response.headers

    def guess_until_done():
        statuses = set()
        for number in range(100_000):
            if done.is_set():
                break
            statuses.add(guess(number))
        return statuses

    start, before, done = time.monotonic(), refusals(stack, "bad_token"), threading.Event()
    with ThreadPoolExecutor(2) as pool:
        guessers = [pool.submit(guess_until_done) for _ in range(2)]
        try:
            headers = wait_for(headers_if_throttled, "a 429")
            assert (headers["Retry-After"], headers["WWW-Authenticate"]) == ("1", "Bearer")
            for number in range(3):
                made = stack.api.post("/tokens", {"name": f"in-a-flood-{number}", "role": "viewer"})
                assert Api(stack.url, made["secret"]).get("/me")["name"] == made["name"]
        finally:
            done.set()
    assert set.union(*(guesser.result() for guesser in guessers)) == {401, 429}
    assert refusals(stack, "bad_token") - before <= 51 + 10 * (time.monotonic() - start)
    wait_for(lambda: guess(0) == 401, "the throttle to ease")
    assert "too many bad tokens; the latest is from 127.0.0.1" in stack.log()
