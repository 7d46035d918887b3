-- The registry of models, their releases to vehicles, and staged rollouts.

create table models (
    id                  text collate "C" primary key,
    created_at          timestamptz not null default clock_timestamp(),
    origin              text not null check (origin in ('built-in', 'upload', 'training')),
    created_by          text, -- the name of a token
    description         text,
    battery_type        text collate "C" references battery_types, -- that it was made for, if that is known
    chemistry           text not null,
    file                bytea, -- null for a built-in model, whose file is in the program
    scores              jsonb,

    -- The gate's verdict on a trained model.
    gate_passed         boolean,
    error_pct           real,
    incumbent_id        text collate "C" references models,
    incumbent_error_pct real
);

insert into models (id, origin, chemistry)
select 'default-' || chemistry, 'built-in', chemistry from unnest(array['lead-acid', 'lfp', 'nca', 'nmc']) chemistry;

create function refuse_change() returns trigger language plpgsql as $$
begin
    raise 'the rows of % never change', tg_table_name;
end $$;

create trigger immutable before update on models execute function refuse_change();

create table rollouts (
    id               bigint generated always as identity primary key,
    battery_type     text collate "C" not null references battery_types,
    model_id         text collate "C" not null references models,
    from_model_id    text collate "C" not null references models,
    plan             jsonb not null, -- server/rollout_plan.h
    forced           boolean not null,
    created_by       text, -- null for the automatic loop
    created_at       timestamptz not null default now(),
    state            text not null default 'running'
                     check (state in ('running', 'paused', 'completed', 'aborted', 'rolled_back')),
    stage            integer not null default 1,
    reason           text, -- what it waits for, or why it ended
    ended_at         timestamptz,
    error_mv         real,
    old_error_mv     real,

    -- A vehicle is not blamed for a silence in which nobody was listening.
    judged_at        timestamptz not null default now(),
    watched_since    timestamptz not null default now()
);

create unique index on rollouts (battery_type) where state in ('running', 'paused');

-- A rollout has one release of its model, and one more each time that it sends vehicles back.
create table releases (
    counter    bigint primary key,
    rollout_id bigint not null references rollouts,
    model_id   text collate "C" not null references models,
    restores   boolean not null
);

create unique index on releases (rollout_id) where not restores;

create table current_releases (
    battery_type text collate "C" primary key references battery_types,
    counter      bigint not null references releases
);

create table rollout_vehicles (
    rollout_id      bigint references rollouts,
    vehicle_id      text collate "C" references vehicles,
    stage           integer not null,
    chosen_at       timestamptz not null default now(),
    passed_over     boolean not null default false, -- it did not answer, so another took its place
    sent_at         timestamptz,
    running_since   timestamptz,
    earlier_counter bigint, -- what deliveries held before
    error_before_mv real,
    failure         text, -- kept as it stood when vehicles were sent back
    problem         text,
    primary key (rollout_id, vehicle_id)
);

create table deliveries (
    vehicle_id       text collate "C" primary key references vehicles,
    counter          bigint references releases, -- for this vehicle, ahead of its battery type

    -- The notice that the broker holds for it, and the attempts since.
    asked_counter    bigint,
    asked_generation integer,
    asked_at         timestamptz,
    sent_at          timestamptz,
    sends            integer not null default 0
);

-- As of the latest report; see common/wire/update_status.h.
alter table vehicles
    add release        bigint not null default 0,
    add update_phase   smallint not null default 0,
    add key_generation integer not null default 0,
    add model_error_mv real;

-- The release that each vehicle should have, or null. One for a battery type that it no longer has does not count.
-- The other columns spare its readers a second join of the same two tables.
create view wanted_releases as
select v.id as vehicle_id, greatest(c.counter, case when o.battery_type = v.battery_type then d.counter end) as counter,
       v.battery_type, v.revoked_at is null and v.stream is distinct from 0 as takes_models, v.last_seen,
       v.model_id as running_model_id, v.release, v.update_phase, v.key_generation,
       d.asked_counter, d.asked_generation, d.asked_at, d.sent_at, d.sends
from vehicles v
left join current_releases c using (battery_type)
left join deliveries d on d.vehicle_id = v.id
left join releases r on r.counter = d.counter
left join rollouts o on o.id = r.rollout_id;

-- model_refused and model_reverted of common/battery/event.h.
create view update_problems as select vehicle_id, id, received_at, detail from events where kind in (62, 63);
create index on events (vehicle_id, id) where kind in (62, 63);
