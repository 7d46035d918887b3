-- Feeds from vendors' systems; see server/inputs/inputs.h.
create table inputs (
    id          text collate "C" primary key,
    format      text not null,
    definition  text not null, -- JSON: version, map and messages_key
    created_at  timestamptz not null default now(),
    received_at timestamptz,
    stored_at   timestamptz,
    problem     text,
    problem_at  timestamptz
);

-- An input's secret is a token that can only post to it.
alter table tokens add input_id text collate "C" unique references inputs on delete cascade;
