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
        cursor.execute("select vehicle_id from wanted_releases where takes_models order by 1")
        assert cursor.fetchall() == [("agent",), ("unheard",)]


def test_hours_and_an_operators_view_of_them_outlast_the_column_for_healths_uncertainty(stack):
    with at_migration(stack, 7) as cursor:
        for day in ("2026-01-01", "2026-01-02"):
            cursor.execute("select add_report_day(%(day)s); insert into reports (time, received_at, stream, sequence,"
                           " span_ms, soh_pct, situation, sample_count, clock_corrected, vehicle_id, pack_id, packed)"
                           " values (%(time)s, now(), 1, 1, 0, 90, 0, 1, false, 'v', 'p', '')",
                           {"day": day, "time": day + " 12:00Z"})
        cursor.execute("select drop_report_day('2026-01-01'); create view mine as select soh_pct from hours")
        cursor.execute(MIGRATIONS[7].read_text())
        cursor.execute("update reports set soh_sigma_pct = 2; select drop_report_day('2026-01-02')")
        cursor.execute("select soh_pct, soh_sigma_pct from hours order by hour")
        assert cursor.fetchall() == [(90, None), (90, 2)]
        cursor.execute("select * from mine")
        assert cursor.fetchall() == [(90,), (90,)]
