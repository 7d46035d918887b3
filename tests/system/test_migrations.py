"""Migrations that rewrite rows, each run on the tables as the migrations before it left them."""

import contextlib

import psycopg2

from harness.programs import ROOT

MIGRATIONS = sorted((ROOT / "schema/migrations").glob("*.sql"))


@contextlib.contextmanager
def at_migration(stack, count):
    """A cursor on an empty schema with the first `count` migrations, in a transaction that is never committed."""
    with contextlib.closing(psycopg2.connect(stack.env["AMPHERD_DATABASE"])) as connection:
        cursor = connection.cursor()
        cursor.execute("create schema earlier; set search_path = earlier")
        for path in MIGRATIONS[:count]:
            cursor.execute(path.read_text())
        yield cursor


def test_a_vehicles_origin_is_filled_in_from_its_stream(stack):
    with at_migration(stack, 7) as cursor:
        cursor.execute("insert into battery_types values ('t', 'nmc', 2.5, 3, 4.2, 10, 4, '{}');"
                       "insert into vehicles (id, battery_type, stream)"
                       " values ('agent', 't', 77), ('box', 't', 0), ('unheard', 't', null)")
        cursor.execute(MIGRATIONS[7].read_text())
        cursor.execute("select id, origin from vehicles order by id")
        assert cursor.fetchall() == [("agent", 0), ("box", 1), ("unheard", None)]
