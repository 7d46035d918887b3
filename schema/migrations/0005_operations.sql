-- Settings, the audit log, rental states, and alerts with their webhooks.

create table settings (given jsonb not null); -- one row: only what the operator has set
insert into settings values ('{}');

create table audit (
    id      bigint generated always as identity primary key,
    time    timestamptz not null default now(),
    actor   text not null,
    action  text not null,
    subject text collate "C",
    detail  text
);

create index on audit (time);
create index on audit (subject, id);

alter table vehicles
    add standing     bigint not null default 0, -- server/fleet/conditions.h
    add rental_state text not null default 'available'
        check (rental_state in ('available', 'reserved', 'rented', 'disabled', 'removed')),
    add public_id    uuid not null default gen_random_uuid(); -- in the public feed, until its next trip

create index on certificates (expires_at);

create table alerts (
    id              bigint generated always as identity primary key,
    subject         text collate "C" not null, -- the vehicle, pack or certificate that has the condition
    kind            text collate "C" not null,
    vehicle_id      text collate "C",
    pack_id         text collate "C",
    severity        smallint not null, -- common/battery/event.h
    bank            smallint, -- from 1
    value           real,
    unit            text,
    detail          text,
    late            boolean not null,
    announced       boolean not null default false, -- to the webhooks
    pending_until   timestamptz, -- while it is set, nobody sees the alert
    patient_until   timestamptz, -- how long it waits for a report from after pending_until, since late ones come in a row
    opened_at       timestamptz not null,
    inferred_at     timestamptz, -- it was found standing then, and the event that began it may yet come in a backlog
    cleared_at      timestamptz, -- the condition has gone, and the alert closes if it stays away
    closed_at       timestamptz,
    acknowledged_at timestamptz,
    acknowledged_by text,
    note            text
);

create unique index on alerts (subject, kind) where closed_at is null;
create index on alerts (vehicle_id, opened_at);
create index on alerts (pack_id, opened_at);
create index on alerts (opened_at, id);
create index on alerts (closed_at);

create view open_alerts as select * from alerts where closed_at is null and pending_until is null;

create table webhooks (
    id             text collate "C" primary key,
    url            text not null,
    origin         text not null,
    secret         bytea not null,
    least_severity smallint not null,
    created_at     timestamptz not null default now(),
    delivered_at   timestamptz,
    error          text
);

-- Messages that wait for a webhook. There is no foreign key: removing a webhook must not fail a batch of reports.
create table webhook_messages (
    id         uuid primary key default gen_random_uuid(),
    number     bigint generated always as identity,
    webhook_id text collate "C" not null,
    type       text not null,
    alert_id   bigint,
    severity   smallint not null,
    attempts   integer not null default 0,
    created_at timestamptz not null default now(),
    due_at     timestamptz not null default now()
);

create index on webhook_messages (webhook_id, severity desc, number);
create index on webhook_messages (alert_id);

create function post_alert(alert alerts, message_type text) returns void language plpgsql as $$
begin
    insert into webhook_messages (webhook_id, type, alert_id, severity)
    select id, message_type, alert.id, alert.severity from webhooks where least_severity <= alert.severity;
    if found then
        notify webhook_messages;
    end if;
end $$;

create function announce_alert(alert_id bigint) returns void language sql as $$
    update alerts set announced = true where id = alert_id and not announced
    returning post_alert(alerts, 'alert.opened')
$$;

create function close_alert(alert_id bigint) returns void language plpgsql as $$
declare
    alert alerts;
begin
    delete from alerts where id = alert_id and pending_until is not null;
    update alerts set closed_at = coalesce(cleared_at, now()) where id = alert_id and closed_at is null
    returning * into alert;
    if alert.announced then
        perform post_alert(alert, 'alert.closed');
    end if;
end $$;

-- That a condition began or ended: struct alert_news of server/store/alert_news.h.
create type alert_news as (
    subject text collate "C", kind text collate "C", vehicle_id text collate "C", pack_id text collate "C",
    severity smallint, bank smallint, value real, unit text, detail text, stands boolean, time timestamptz,
    open_after_s real, close_after_s real, late boolean, thermal boolean, inferred boolean, backlog boolean
);

create function add_alert(news alert_news, ended_at timestamptz) returns void language plpgsql as $$
declare
    waits boolean := news.open_after_s > 0;
    new_id bigint;
begin
    insert into alerts (subject, kind, vehicle_id, pack_id, severity, bank, value, unit, detail, late, opened_at,
                        closed_at, pending_until, patient_until, inferred_at)
    values (news.subject, news.kind, news.vehicle_id, news.pack_id, news.severity, nullif(news.bank, 0), news.value,
            nullif(news.unit, ''), news.detail, news.late, news.time, ended_at,
            case when waits then news.time + news.open_after_s * interval '1 s' end,
            case when waits then now() + news.open_after_s * interval '1 s' end,
            case when news.inferred then news.time end)
    returning id into new_id;
    if not waits and (news.thermal or not news.late) then
        perform announce_alert(new_id);
    end if;
end $$;

-- News of how things stand now.
create function note_present(news alert_news) returns void language plpgsql as $$
declare
    alert alerts;
begin
    select * into alert from alerts where subject = news.subject and kind = news.kind and closed_at is null for update;
    if not news.stands and alert.pending_until > news.time then
        delete from alerts where id = alert.id;
    elsif not news.stands then
        update alerts set cleared_at = greatest(news.time, opened_at), pending_until = null
        where id = alert.id and cleared_at is null;
    elsif alert.id is null then
        perform add_alert(news, null);
    elsif alert.cleared_at is not null and (news.time > alert.cleared_at + news.close_after_s * interval '1 s' or
                                            news.pack_id <> alert.pack_id) then
        perform close_alert(alert.id);
        perform add_alert(news, null);
    else
        update alerts set cleared_at = null, vehicle_id = news.vehicle_id, detail = coalesce(news.detail, detail)
        where id = alert.id;
    end if;
end $$;

-- A backlog tells that a condition began. It belongs to an alert that is known already, or else it is history: it had
-- ended by the vehicle's latest report, or that report would have opened one.
create function note_past_beginning(news alert_news) returns void language plpgsql as $$
declare
    ended_at timestamptz := (select greatest(time, news.time) from vehicles where id = news.vehicle_id);
begin
    update alerts
    set opened_at = least(opened_at, news.time), bank = coalesce(bank, nullif(news.bank, 0)),
        value = coalesce(value, news.value), detail = coalesce(detail, news.detail),
        inferred_at = case when opened_at > news.time then opened_at else inferred_at end,
        cleared_at = case when cleared_at < news.time then ended_at else cleared_at end,
        closed_at = case when closed_at < news.time then ended_at else closed_at end
    where id = (select id from alerts
                where vehicle_id = news.vehicle_id and kind = news.kind and pack_id = news.pack_id
                    and (opened_at <= news.time + news.close_after_s * interval '1 s' or opened_at = inferred_at)
                    and coalesce(closed_at, cleared_at, 'infinity') >= news.time - news.close_after_s * interval '1 s'
                order by opened_at limit 1);
    if not found then
        perform add_alert(news, ended_at);
    end if;
end $$;

create function note_past_end(news alert_news) returns void language plpgsql as $$
declare
    alert alerts;
begin
    select * into alert from alerts where vehicle_id = news.vehicle_id and kind = news.kind and opened_at <= news.time
    order by opened_at desc limit 1 for update;
    if alert.inferred_at > news.time + news.close_after_s * interval '1 s' then
        -- The beginning that it was given was that of an earlier spell.
        insert into alerts (subject, kind, vehicle_id, pack_id, severity, bank, value, unit, detail, late, opened_at,
                            closed_at)
        values (alert.subject, alert.kind, alert.vehicle_id, alert.pack_id, alert.severity, alert.bank, alert.value,
                alert.unit, alert.detail, true, alert.opened_at, news.time);
        update alerts set opened_at = inferred_at, bank = null, value = null, detail = null where id = alert.id;
    elsif alert.closed_at > news.time and alert.inferred_at is null then
        update alerts set closed_at = news.time where id = alert.id;
    elsif alert.cleared_at > news.time and alert.inferred_at is null then
        update alerts set cleared_at = news.time where id = alert.id;
    end if;
end $$;

create function note_alert_news(news alert_news) returns void language plpgsql as $$
begin
    if not news.backlog then
        perform note_present(news);
    elsif news.stands then
        perform note_past_beginning(news);
    else
        perform note_past_end(news);
    end if;
end $$;
