-- Where each vehicle's latest report came from: enum report_origin of common/wire/report.h. Until now, only a stream of
-- 0 marked a JSON sample.
alter table vehicles add origin smallint;
update vehicles set origin = case when stream = 0 then 1 else 0 end where stream is not null;

-- As in 0003, but for takes_models: only our agent does, and a vehicle that has yet to report may turn out to run it.
create or replace view wanted_releases as
select v.id as vehicle_id, greatest(c.counter, case when o.battery_type = v.battery_type then d.counter end) as counter,
       v.battery_type, v.revoked_at is null and coalesce(v.origin, 0) = 0 as takes_models, v.last_seen,
       v.model_id as running_model_id, v.release, v.update_phase, v.key_generation,
       d.asked_counter, d.asked_generation, d.asked_at, d.sent_at, d.sends
from vehicles v
left join current_releases c using (battery_type)
left join deliveries d on d.vehicle_id = v.id
left join releases r on r.counter = d.counter
left join rollouts o on o.id = r.rollout_id;

-- One standard deviation of soh_pct, in points, wherever a vehicle's soh_pct is kept. No row is rewritten.
alter table vehicles add soh_sigma_pct real;
alter table reports add soh_sigma_pct real;
alter table past_hours add soh_sigma_pct real;

-- The view is replaced in place, which keeps the operator's grants on it and any views over it.
alter function hours_between rename to earlier_hours_between;

create function hours_between(since timestamptz, until timestamptz)
returns table (vehicle_id text, hour timestamptz, pack_id text, sample_count integer, current_a real, voltage_v real,
               speed_kmh real, min_soc_pct real, max_soc_pct real, soh_pct real, min_bank_v real, max_bank_v real,
               max_temp_c real, soh_sigma_pct real)
language sql stable as $$
    select vehicle_id, date_bin('1 hour', time, timestamptz '2000-01-01 00:00Z') as hour, pack_id,
           sum(sample_count)::integer, avg(current_a)::real, avg(voltage_v)::real, avg(speed_kmh)::real,
           min(soc_pct), max(soc_pct), avg(soh_pct)::real, min(min_bank_v), max(max_bank_v), max(max_temp_c),
           avg(soh_sigma_pct)::real
    from reports where time >= since and time < until
    group by vehicle_id, hour, pack_id
$$;

create or replace view hours as select * from past_hours union all select * from hours_between('-infinity', 'infinity');
drop function earlier_hours_between;
