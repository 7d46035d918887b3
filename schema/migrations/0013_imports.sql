-- Imports of history: the queue, the uploaded logs until they are stored, and what each import covered.

create table imports (
    id           bigint generated always as identity primary key,
    name         text not null,
    options      text, -- the request's parameters as a JSON object; null for an import that a command runs itself
    state        text not null default 'queued' check (state in ('queued', 'running', 'done', 'failed')),
    detail       text not null default 'Waiting for its turn.',
    progress_pct real not null default 0,
    attempts     integer not null default 0,
    bytes        bigint not null,
    rows         bigint not null default 0,
    stored       bigint not null default 0,
    duplicates   bigint not null default 0,
    skipped      bigint not null default 0,
    remarks      text not null default '{"skips": [], "notes": []}',
    created_by   text, -- the name of a token
    created_at   timestamptz not null default now(),
    started_at   timestamptz,
    ended_at     timestamptz
);

create index on imports (id) where ended_at is null;

create table import_chunks (
    import_id bigint references imports on delete cascade,
    start     bigint, -- in the log
    bytes     bytea not null,
    primary key (import_id, start)
);

-- The default compression would make a large upload wait for a minute.
do $$ begin
    alter table import_chunks alter bytes set compression lz4;
exception when feature_not_supported then
    alter table import_chunks alter bytes set storage external;
end $$;

-- It outlives the samples, so that a row which retention has dropped does not count twice in a pack's record.
create table import_spans (
    import_id  bigint references imports on delete cascade,
    vehicle_id text collate "C",
    first_at   timestamptz not null,
    last_at    timestamptz not null,
    primary key (import_id, vehicle_id)
);

create index on import_spans (vehicle_id);
