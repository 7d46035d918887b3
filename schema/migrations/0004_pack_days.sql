-- Each pack's life, which outlasts retention and follows the pack from vehicle to vehicle.

create table pack_days (
    pack_id         text collate "C",
    vehicle_id      text collate "C",
    first_at        timestamptz not null,
    last_at         timestamptz not null,
    discharged_ah   double precision not null,
    charged_ah      double precision not null,
    discharged_wh   double precision not null,
    charged_wh      double precision not null,
    distance_km     real not null,
    hot_s           real not null,
    cold_s          real not null,
    charged_hot_s   real not null,
    charged_cold_s  real not null,
    rested_s        real not null, -- well into a long rest
    rested_fall_pct real not null, -- of the charge, over that time
    deep_discharges integer not null,
    soh_pct         real, -- the last known
    resistance_ohm  real,
    lowest_bank_v   real, -- under load
    weakest_bank    smallint, -- from 1: the bank that was that low
    weakest_gap_v   real,
    day             date,
    primary key (pack_id, day, vehicle_id)
) with (fillfactor = 80);

-- Ingest appends rows, which is cheap, and a job folds them into pack_days. During a ride, a minute's reports first add
-- up in their vehicle's row: see server/store/open_spell.h.
alter table vehicles add open_spell bytea;
create table pack_tallies (like pack_days);
alter table pack_tallies drop day, add received_at timestamptz not null default now();

-- What a gauge has learned of the pack (common/wire/pack_memory.h).
create table pack_memories (
    pack_id      text collate "C" primary key,
    battery_type text collate "C" not null references battery_types,
    watched_s    bigint not null,
    message      text not null,
    updated_at   timestamptz not null default now()
);
