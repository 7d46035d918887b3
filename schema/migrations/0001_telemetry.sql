-- Battery types, vehicles, packs, tokens and telemetry.
--
-- Ids sort by their bytes, as they do in C. The key of every large table starts with the vehicle, and no foreign key
-- leads into or out of history, so that it can be dropped and sharded freely.

-- One row.
create table installation (share_group text not null);
insert into installation values ('ampherd-' || gen_random_uuid());

create table tokens (
    name       text collate "C" primary key,
    role       text not null check (role in ('viewer', 'operator', 'admin')),
    hash       bytea not null unique,
    created_at timestamptz not null default now()
);

create table battery_types (
    id          text collate "C" primary key,
    chemistry   text not null,
    capacity_ah real not null,
    min_v       real not null,
    max_v       real not null,
    series      integer not null,
    parallel    integer not null,
    limits      jsonb not null -- only those that the operator gave; the rest take their defaults
);

-- Ingest rewrites a row for nearly every report. The free space, and having no index on a column that changes that
-- often, keep those updates within their page.
create table vehicles (
    id               text collate "C" primary key,
    battery_type     text collate "C" not null references battery_types,
    assigned_pack_id text collate "C",
    enrolled_at      timestamptz not null default now(),
    revoked_at       timestamptz,

    last_seen        timestamptz, -- by arrival
    boot             bigint not null default 0, -- the last one noted in boots
    longest_span_ms  integer not null default 0, -- of any report: how far back a search for samples must start
    most_banks       integer not null default 0,

    -- The latest report, and those of its values that lists filter and sort by.
    time             timestamptz, -- of its last sample, but never after its arrival
    stream           bigint,
    sequence         bigint,
    unbroken_from    bigint, -- of that stream, all from here to that sequence are held, and none above; else null
    clock_corrected  boolean,
    simulated        boolean,
    pack_id          text collate "C",
    model_id         text collate "C",
    situation        smallint, -- common/battery/situation.h
    soc_pct          real,
    soh_pct          real,
    range_km         real,
    max_temp_c       real,
    packed           bytea,

    -- The last fix, which may be older.
    lat              double precision,
    lon              double precision,
    position_time    timestamptz
) with (fillfactor = 50);

create index on vehicles (pack_id);

create table certificates (
    vehicle_id text collate "C" not null references vehicles,
    serial     text not null, -- hexadecimal
    issued_at  timestamptz not null default now(),
    expires_at timestamptz not null,
    revoked_at timestamptz,
    primary key (vehicle_id, serial)
);

-- Written only when a pack comes or goes. While it is on a vehicle, that vehicle's row is the newer word.
create table packs (
    id           text collate "C" primary key,
    battery_type text collate "C" not null references battery_types,
    first_seen   timestamptz not null,
    time         timestamptz not null,
    vehicle_id   text collate "C" not null,
    soh_pct      real,
    packed       bytea not null
);

-- Which reports are held. It outlives them, so that a report is stored once however late it is sent again.
-- Reports that come in order only lengthen the run in their vehicle's row, which is added here once it is broken. The
-- first of that run is here already.
create table streams (
    vehicle_id text collate "C",
    stream     bigint,
    held       int8multirange not null,
    primary key (vehicle_id, stream)
) with (fillfactor = 50);

-- When each run of a vehicle's monotonic clock read zero.
create table boots (
    vehicle_id text collate "C",
    boot       bigint,
    zero_ms    bigint not null, -- UTC
    noted_at   timestamptz not null default now(),
    primary key (vehicle_id, boot)
);

create index on boots (noted_at);

-- Columns are in order of alignment, which leaves no padding.
create table reports (
    time            timestamptz not null, -- of the first sample, corrected if the vehicle's clock was wrong
    received_at     timestamptz not null,
    stream          bigint not null, -- 0 for a JSON sample
    sequence        bigint not null,
    span_ms         integer not null, -- to the last sample
    current_a       real, -- the mean
    speed_kmh       real, -- the mean
    min_bank_v      real,
    max_bank_v      real,
    max_temp_c      real,
    voltage_v       real, -- from here on, as of the last sample
    soc_pct         real,
    soh_pct         real,
    lat             real,
    lon             real,
    situation       smallint not null,
    sample_count    smallint not null,
    clock_corrected boolean not null,
    vehicle_id      text collate "C" not null,
    pack_id         text collate "C" not null,
    bank_mv         smallint[],
    packed          bytea not null -- a Report of telemetry.proto, with the vehicle's own times
) partition by range (time);

create index on reports (vehicle_id, time);

create table events (
    vehicle_id  text collate "C",
    time        timestamptz,
    id          bigint generated always as identity,
    received_at timestamptz not null,
    pack_id     text collate "C" not null,
    kind        smallint not null, -- common/battery/event.h
    cleared     boolean not null,
    bank        smallint, -- from 1
    value       real,
    detail      text,
    primary key (vehicle_id, time, id)
);

create index on events (time);

-- Roll-ups

create function hours_between(since timestamptz, until timestamptz)
returns table (vehicle_id text, hour timestamptz, pack_id text, sample_count integer, current_a real, voltage_v real,
               speed_kmh real, min_soc_pct real, max_soc_pct real, soh_pct real, min_bank_v real, max_bank_v real,
               max_temp_c real)
language sql stable as $$
    select vehicle_id, date_bin('1 hour', time, timestamptz '2000-01-01 00:00Z') as hour, pack_id,
           sum(sample_count)::integer, avg(current_a)::real, avg(voltage_v)::real, avg(speed_kmh)::real,
           min(soc_pct), max(soc_pct), avg(soh_pct)::real, min(min_bank_v), max(max_bank_v), max(max_temp_c)
    from reports where time >= since and time < until
    group by vehicle_id, hour, pack_id
$$;

-- What is left of the days that retention has dropped.
create table past_hours as select * from hours_between('-infinity', 'infinity') with no data;
alter table past_hours add primary key (vehicle_id, hour, pack_id);
create index on past_hours (pack_id, hour);

create view hours as select * from past_hours union all select * from hours_between('-infinity', 'infinity');

-- Partitions: one for each UTC day that has a report.

create table report_days (day date primary key);

-- Attaching a table, unlike creating a partition in place, blocks no reader or writer.
create function add_report_day(new_day date) returns void language plpgsql as $$
declare
    name text := 'reports_' || to_char(new_day, 'YYYYMMDD');
begin
    if exists (select from report_days where day = new_day) then
        return;
    end if;
    lock table only reports in share update exclusive mode;
    insert into report_days values (new_day) on conflict do nothing;
    if found then
        execute format('create table %I (like reports)', name);
        execute format('alter table reports attach partition %I for values from (%L) to (%L)', name,
                       new_day::timestamp at time zone 'UTC', (new_day + 1)::timestamp at time zone 'UTC');
    end if;
end $$;

-- Ingest queues behind the drop's lock, so the drop gives up rather than wait for a long reader.
create function drop_report_day(old_day date) returns void language plpgsql set lock_timeout = '500ms' as $$
begin
    insert into past_hours
    select * from hours_between(old_day::timestamp at time zone 'UTC', (old_day + 1)::timestamp at time zone 'UTC')
    on conflict do nothing;
    execute format('drop table %I', 'reports_' || to_char(old_day, 'YYYYMMDD'));
    delete from report_days where day = old_day;
end $$;
