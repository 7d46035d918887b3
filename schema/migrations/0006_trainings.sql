-- Trainings on the fleet's own rides.

create table trainings (
    id                  bigint generated always as identity primary key,
    battery_type        text collate "C" not null references battery_types,
    state               text not null default 'queued' check (state in ('queued', 'running', 'done', 'failed')),
    detail              text not null default 'Waiting for its turn.',
    attempts            integer not null default 0,
    created_by          text, -- the name of a token; null for the schedule
    created_at          timestamptz not null default now(),
    started_at          timestamptz,
    ended_at            timestamptz,

    -- The same rides give the same model, whose row in models keeps its first verdict. This is the training's own.
    model_id            text collate "C" references models,
    gate_passed         boolean,
    error_pct           real,
    incumbent_id        text collate "C" references models,
    incumbent_error_pct real
);

create index on trainings (battery_type, id);
create unique index on trainings (battery_type) where state = 'queued';
