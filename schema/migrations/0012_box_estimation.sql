-- The monitor on the server: how far it has come with each box, and what it needs to go back.

create table boxes (
    vehicle_id       text collate "C" primary key,
    until            timestamptz, -- its samples are estimated up to here, but for any in box_inbox
    generation       bigint not null default 1 + floor(random() * 1e15), -- changes with each rewind
    checkpoint       bigint not null default 0, -- the position of its last
    checkpoint_time  timestamptz,
    since_checkpoint integer not null default 0, -- samples
    report_time      timestamptz, -- of its last report
    standing         bigint not null default 0, -- server/alerts/conditions.h
    unsettled_from   timestamptz, -- its alerts may disagree with its transitions from here on
    unchanged_before timestamptz, -- what it runs again before this is no news to other boxes
    redo_from        timestamptz, -- more has become known of the pack that came aboard then
    estimated_at     timestamptz
) with (fillfactor = 50);

-- A box's state before the sample at `position`, which is the sequence of the report that this sample starts.
create table box_checkpoints (
    vehicle_id text collate "C",
    position   bigint,
    time       timestamptz not null,
    pack_id    text collate "C" not null, -- of that sample
    is_arrival boolean not null, -- of that pack
    standing   bigint not null,
    model_id   text collate "C" not null,
    as_sent    bytea not null, -- the last of each value, as a run of one sample
    state      text not null, -- server/estimation/tracker.h
    primary key (vehicle_id, position)
);

create index on box_checkpoints (pack_id, time);

-- Each beginning and end of a condition, with the columns of alert_news.
create table box_transitions (like alert_news, id bigint generated always as identity);
create index on box_transitions (subject, time);

alter table events add from_server boolean not null default false;

alter table alerts
    add from_server boolean not null default false, -- a box's transitions are what it rests on
    add withdrawn   boolean not null default false; -- late samples have shown that there was no such alert

-- The model that the server should run for a box: its wanted release's, unless that rollout is paused.
create view box_models as
select w.vehicle_id as id, w.battery_type, r.model_id, nullif(r.counter, w.release) as new_release
from wanted_releases w
left join lateral (select counter, r.model_id from releases r join rollouts o on o.id = rollout_id
                   where counter in (w.counter, w.release) and o.battery_type = w.battery_type
                       and (counter = w.release or restores or o.state <> 'paused')
                   order by counter = w.counter desc limit 1) r on true;

-- Goes back to the last checkpoint before `late`, or to the start. Gives the reports that are left of the days whose
-- tallies it has deleted. Days that retention has dropped keep their tallies and events.
create function rewind_box(box text, late timestamptz) returns table (first_at timestamptz, pack_id text, packed bytea)
language plpgsql as $$
#variable_conflict use_column
declare
    target box_checkpoints;
    since  timestamptz;
    days   date[];
    pack_ids text[];
begin
    select * into target from box_checkpoints
    where vehicle_id = box and time < late and position % 1000 = 0 order by position desc limit 1;
    since := coalesce(target.time, '-infinity');

    with moved as (delete from reports where vehicle_id = box and time >= since and as_sent is not null
                   returning time, span_ms, sample_count, pack_id, as_sent),
    waiting as (insert into box_inbox (vehicle_id, time, until, sample_count, as_sent)
                select box, time, time + span_ms * interval '1 ms', sample_count, as_sent from moved)
    select array_agg(distinct time::date), array_agg(distinct pack_id) into days, pack_ids from moved;

    delete from box_checkpoints where vehicle_id = box and position > coalesce(target.position, 0);
    delete from box_transitions where subject = box and time >= since;
    delete from events where vehicle_id = box and time >= since and from_server and time::date = any(days);
    delete from pack_tallies t where vehicle_id = box and pack_id = any(pack_ids) and t.first_at::date = any(days);
    delete from pack_days where pack_id = any(pack_ids) and day = any(days) and vehicle_id = box;
    -- The pack that is named after the vehicle may turn out to have had a name of its own.
    delete from packs where id = box and first_seen >= since and not exists (select from pack_days where pack_id = box);

    update boxes
    set until = target.time - interval '1 ms', generation = default, checkpoint = coalesce(target.position, 0),
        checkpoint_time = target.time, since_checkpoint = 0, report_time = null,
        standing = coalesce(target.standing, 0), unsettled_from = least(unsettled_from, coalesce(target.time, 'epoch')),
        unchanged_before = least(late - interval '1 ms', case when unchanged_before > until then unchanged_before end),
        redo_from = null
    where vehicle_id = box;

    return query select time, pack_id::text, packed from unnest(days) day, reports
    where vehicle_id = box and time >= day and time < day + 1 and pack_id = any(pack_ids);
end $$;

-- What note_present would make of the transitions: a condition counts once it has lasted open_after_s, and one that
-- comes back within close_after_s goes on with the same alert. `ended` is null while it is active.
create function box_episodes(box text) returns table (began box_transitions, ended timestamptz)
language plpgsql stable as $$
declare
    news box_transitions;
    is_open boolean := false;
begin
    for news in select * from box_transitions where subject = box order by kind, time, id loop
        if is_open and (news.kind <> began.kind or news.stands and ended is not null and
                        (news.time > ended + news.close_after_s * interval '1 s' or news.pack_id <> began.pack_id)) then
            return next;
            is_open := false;
        end if;
        if news.stands then
            if not is_open then
                began := news;
            end if;
            is_open := true;
            ended := null;
        elsif is_open and ended is null then
            ended := news.time;
            is_open := ended >= began.time + began.open_after_s * interval '1 s';
        end if;
    end loop;
    if is_open then
        return next;
    end if;
end $$;

-- The caller holds the vehicle's lock. An episode keeps the alert that overlaps it, such as one that ingest opened.
create function settle_box_alerts(box text, since timestamptz, mark timestamptz) returns void language plpgsql as $$
declare
    news     box_transitions;
    episodes box_transitions[] := '{}';
    ends     timestamptz[] := '{}';
    matches  bigint[] := '{}';
    ended    timestamptz;
    episode  record;
    alert    alerts;
    is_over  boolean;
    ripe_at  timestamptz;
begin
    for episode in select * from box_episodes(box) e
                   where e.ended is null or e.ended >= since - (e.began).close_after_s * interval '1 s' loop
        news := episode.began;
        select * into alert from alerts
        where vehicle_id = box and subject = box and kind = news.kind and id <> all(array_remove(matches, null))
            and opened_at <= coalesce(episode.ended, 'infinity')
            and coalesce(cleared_at, closed_at, 'infinity') >= news.time
            and (pack_id = news.pack_id or opened_at = news.time or closed_at is null)
        order by withdrawn, closed_at is not null and episode.ended is null, opened_at limit 1 for update;
        episodes := episodes || news;
        ends := ends || episode.ended;
        matches := matches || alert.id;
    end loop;

    for alert in select * from alerts
                 where vehicle_id = box and subject = box and id <> all(array_remove(matches, null)) and not withdrawn
                     and kind not in ('silent', 'pack_failing', 'update_failed', 'certificate_expiring')
                     and coalesce(cleared_at, closed_at, 'infinity') >= since and opened_at <= mark
                     and (from_server or closed_at is null) for update loop
        update alerts set cleared_at = coalesce(cleared_at, mark),
            withdrawn = from_server or exists (select from unnest(episodes) e where e.kind = alert.kind
                                               and e.time <= alert.opened_at)
        where id = alert.id;
        perform close_alert(alert.id);
    end loop;

    for i in 1 .. cardinality(episodes) loop
        news := episodes[i];
        ended := ends[i];
        ripe_at := case when ended is null and mark < news.time + news.open_after_s * interval '1 s'
                        then news.time + news.open_after_s * interval '1 s' end;
        is_over := ended is not null and (
            ended <= now() - news.close_after_s * interval '1 s' or (episodes[i + 1]).kind is not distinct from news.kind
            or exists (select from alerts where subject = box and kind = news.kind and closed_at is null
                       and id is distinct from matches[i]));
        select * into alert from alerts where id = matches[i];
        if not found then
            insert into alerts (subject, kind, vehicle_id, severity, late, opened_at, closed_at, pending_until,
                                patient_until)
            values (box, news.kind, box, news.severity, news.late, news.time, case when is_over then ended end, ripe_at,
                    now() + news.open_after_s * interval '1 s')
            returning * into alert;
            if ripe_at is null and (news.thermal or not news.late) then
                perform announce_alert(alert.id);
            end if;
        end if;
        update alerts
        set from_server = true, withdrawn = false, pack_id = news.pack_id, bank = nullif(news.bank, 0),
            value = news.value, unit = nullif(news.unit, ''), opened_at = news.time, inferred_at = null,
            cleared_at = ended, pending_until = case when pending_until is not null then ripe_at end,
            closed_at = case when ended is not null and closed_at is not null then ended end,
            announced = announced and (closed_at is null or ended is not null)
        where id = alert.id;
        if is_over then
            perform close_alert(alert.id);
        end if;
    end loop;
end $$;
