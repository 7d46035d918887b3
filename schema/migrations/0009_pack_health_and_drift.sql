-- One standard deviation of soh_pct, wherever a pack's is kept. No row is rewritten: what is there is unverified.
alter table packs add soh_sigma_pct real;
alter table pack_days add soh_sigma_pct real;
alter table pack_tallies add soh_sigma_pct real;

-- Each bank's mean offset from the pack's median voltage (common/monitor/bank_drift.h). It outlasts retention.
create table bank_days (
    pack_id   text collate "C",
    day       date,
    samples   integer not null,
    offsets_v real[] not null,
    primary key (pack_id, day)
) with (fillfactor = 80);

-- Ingest appends rows, and a job folds them into bank_days.
create table bank_samples (
    time      timestamptz not null,
    pack_id   text collate "C" not null,
    offsets_v real[] not null
);
