-- Closed boxes: their ids, their samples as they were sent, and the role that may send them.

alter table tokens drop constraint tokens_role_check,
    add constraint tokens_role_check check (role in ('viewer', 'operator', 'admin', 'ingest'));

alter table vehicles
    add is_box           boolean not null default false, -- it was enrolled without keys
    add device_id        text collate "C",
    add newest_sample    timestamptz, -- of all that its box has sent, imports too
    add last_sent        bytea, -- the last of each value that its box has sent, as a run of one sample
    add estimated        smallint not null default 0, -- enum estimated of server/boxes/box_latest.h
    add reported_soc_pct real;

create unique index on vehicles (device_id) where device_id is not null;

-- Samples that wait to be estimated, in runs (server/ingest/sample_run.h). Rows live for seconds, and a vacuum that
-- shortened the table would hold up ingest.
create table box_inbox (
    id           bigint generated always as identity,
    time         timestamptz not null,
    until        timestamptz not null, -- of the last sample, in the same hour
    sample_count smallint not null,
    vehicle_id   text collate "C" not null,
    as_sent      bytea not null
) with (vacuum_truncate = false);

create index on box_inbox (vehicle_id, time);

-- In a report that the server made from a box's samples: those samples, as a run. No row is rewritten.
alter table reports add as_sent bytea;

create table unknown_devices (
    device_id  text collate "C" primary key,
    first_seen timestamptz not null default now(),
    last_seen  timestamptz not null default now(),
    samples    bigint not null
) with (fillfactor = 50);

create table ignored_members (
    vehicle_id text collate "C",
    field      text collate "C",
    detail     text not null,
    is_unknown boolean not null,
    first_seen timestamptz not null default now(),
    last_seen  timestamptz not null default now(),
    primary key (vehicle_id, field)
) with (fillfactor = 50);
