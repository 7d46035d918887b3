#include "server/alerts/transitions.h"

#include "common/wire/soh_status.h"

enum {
    HEALTH_HYSTERESIS_PCT = 3,
    PACK_GONE_AFTER_DAYS = 7,
};

/* In the order of the SQL type alert_news. */
void alert_transition_add(struct db_table *table, const struct alert_transition *transition)
{
    db_table_add_row(table);
    db_table_put(table, "subject", DB_TEXT(transition->subject));
    db_table_put(table, "kind", DB_TEXT(transition->kind));
    db_table_put(table, "vehicle_id", DB_TEXT(transition->vehicle_id));
    db_table_put(table, "pack_id", DB_TEXT(transition->pack_id));
    db_table_put(table, "severity", DB_SMALLINT(transition->severity));
    db_table_put(table, "bank", DB_SMALLINT(transition->bank + 1));
    db_table_put(table, "value", DB_REAL(transition->value));
    db_table_put(table, "unit", DB_TEXT(transition->unit));
    db_table_put(table, "detail", DB_TEXT(transition->detail));
    db_table_put(table, "stands", DB_BOOL(transition->is_active));
    db_table_put(table, "time", DB_TIME(transition->time_ms));
    db_table_put(table, "open_after_s", DB_REAL(transition->open_after_s));
    db_table_put(table, "close_after_s", DB_REAL(transition->close_after_s));
    db_table_put(table, "late", DB_BOOL(transition->late));
    db_table_put(table, "thermal", DB_BOOL(transition->thermal));
    db_table_put(table, "inferred", DB_BOOL(transition->inferred));
    db_table_put(table, "backlog", DB_BOOL(transition->backlog));
}

bool alert_transitions_save(struct db *db, struct db_table *table, struct error *err)
{
    return db_table_run(db, err, "select note_alert_news(row({columns})::alert_news) from {given}", table);
}

/* Skipping the rows that ingest holds rules out deadlock; the next run handles them. */
bool alerts_run_timers(struct db *db, const struct settings *settings, struct error *err)
{
    return db_run(
               db, err,
               "update alerts set pending_until = null where id in"
               " (select id from alerts where closed_at is null and pending_until <= now() and (patient_until <= now()"
               "  or exists (select from vehicles v where v.id = vehicle_id and v.time >= pending_until))"
               "  for update skip locked)") &&
           db_run(db, err,
                  "select announce_alert(id) from (select a.id from alerts a where closed_at is null"
                  "  and pending_until is null and cleared_at is null and not announced and (not late or exists"
                  "  (select from vehicles v where v.id = vehicle_id and v.time > now() - $1 * interval '1 s'))"
                  "  for update skip locked) due",
                  DB_INTEGER(ALERT_LATE_AFTER_S)) &&
           db_run(db, err,
                  "select close_alert(id) from (select id from alerts where closed_at is null"
                  "  and cleared_at <= now() - $1 * interval '1 s' for update skip locked) due",
                  DB_REAL(settings->alert_close_after_s));
}

struct watch {
    const char *kind, *unit;
    /* Gives (subject, vehicle_id, pack_id, value) for all that have the condition. It may use the threshold as $1,
     * and the active alerts as `known`. */
    const char *active;
    float threshold, open_after_s;
    bool only_ends;
};

static bool reconcile(struct db *db, const struct settings *settings, const struct watch *watch, struct error *err)
{
    AUTO_TEXT struct text sql = {0};
    text_printf(&sql,
                "with known as materialized (select subject, vehicle_id, pack_id, value from alerts"
                "  where kind = $2 and closed_at is null and cleared_at is null and vehicle_id is not null),"
                " active(subject, vehicle_id, pack_id, value) as materialized (%s)"
                " select note_present(row(subject, $2, s.vehicle_id, s.pack_id, $3, 0, s.value, $4, null,"
                "  s.vehicle_id is not null, now(), $5, $6, false, false, false, false)::alert_news)"
                " from active s full join known k using (subject)"
                " where s.vehicle_id is distinct from k.vehicle_id and (s.vehicle_id is null or not $7)",
                watch->active);
    return db_run(db, err, text_string(&sql), DB_REAL(watch->threshold), DB_TEXT(watch->kind),
                  DB_SMALLINT(SEVERITY_WARNING), DB_TEXT(watch->unit), DB_REAL(watch->open_after_s),
                  DB_REAL(settings->alert_close_after_s), DB_BOOL(watch->only_ends));
}

bool alerts_watch_silence(struct db *db, const struct settings *settings, bool is_listening, struct error *err)
{
    const struct watch watch = {
        ALERT_SILENT,
        "min",
        "select id, id, pack_id, round(date_part('epoch', now() - last_seen) / 60) from vehicles"
        " where last_seen < now() - $1 * interval '1 s' and revoked_at is null and rental_state <> 'removed'",
        .threshold = settings->alert_silent_s,
        .only_ends = !is_listening,
    };
    return reconcile(db, settings, &watch, err);
}

/* The alert is the pack's: it follows the pack from vehicle to vehicle, and outlasts a few days in storage. Only a
 * pack that retirement_judge would call due opens it. A report with no health does not end it, nor does a gauge that is
 * still learning. */
bool alerts_watch_packs(struct db *db, const struct settings *settings, struct error *err)
{
    AUTO_TEXT struct text active = {0};
    text_printf(&active,
                "select distinct on (pack_id) pack_id, vehicle_id, pack_id,"
                "  case when soh_sigma_pct > %g then null else soh_pct end from ("
                "  select pack_id, id as vehicle_id, soh_pct, soh_sigma_pct, time from vehicles"
                "   where revoked_at is null and (soh_pct < $1 and soh_sigma_pct <= %g"
                "    or soh_pct + %g * soh_sigma_pct < $1 or pack_id in (select subject from known))"
                "  union all select p.id, k.vehicle_id, p.soh_pct, p.soh_sigma_pct, p.time"
                "   from known k join packs p on p.id = subject where p.time > now() - %d * interval '1 day'"
                "   and not exists (select from vehicles v where v.pack_id = p.id)"
                " ) found where coalesce(soh_pct, 0) < $1 + %d or soh_sigma_pct > %g order by pack_id, time desc",
                SOH_KNOWN_SIGMA_PCT, SOH_KNOWN_SIGMA_PCT, SOH_BAND_SIGMAS, PACK_GONE_AFTER_DAYS, HEALTH_HYSTERESIS_PCT,
                SOH_KNOWN_SIGMA_PCT);
    const struct watch watch = {ALERT_PACK_FAILING, "%", text_string(&active),
                                .threshold = settings->pack_retirement_soh_pct,
                                .open_after_s = settings->alert_open_after_s};
    return reconcile(db, settings, &watch, err);
}

bool alerts_watch_certificates(struct db *db, const struct settings *settings, struct error *err)
{
    const struct watch watch = {
        ALERT_CERTIFICATE_EXPIRING,
        "days",
        "select vehicle_id, vehicle_id, null, floor(date_part('epoch', max(expires_at) - now()) / 86400)"
        " from certificates where revoked_at is null and not on_trial and vehicle_id in"
        "  (select vehicle_id from certificates where expires_at < now() + $1 * interval '1 day')"
        " group by vehicle_id having max(expires_at) < now() + $1 * interval '1 day'",
        .threshold = settings->alert_certificate_days,
    };
    return reconcile(db, settings, &watch, err);
}

bool alerts_close_all(struct db *db, const char *vehicle_id, struct error *err)
{
    return db_run(db, err, "update vehicles set standing = 0 where id = $1", DB_TEXT(vehicle_id)) &&
           db_run(db, err, "select close_alert(id) from alerts where vehicle_id = $1 and closed_at is null",
                  DB_TEXT(vehicle_id));
}
