#include "agent/link/spool.h"

#include "agent/link/spool_db.h"
#include "common/base/clock.h"
#include "common/base/file.h"
#include "common/base/logging.h"
#include "common/base/memory.h"

#include <math.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    MEMORY_MAX_BYTES = 2 << 20,
    DISK_RETRY_MS = 10000,
};

struct spool {
    char directory[PATH_SIZE];
    char path[PATH_SIZE];
    int64_t max_bytes;
    struct spool_db db;
    bool on_disk;
    int64_t retry_disk_at_ms;

    char unreported_fault[EVENT_DETAIL_SIZE]; /* empty if there is none */
    bool fault_is_active;                     /* as far as the server has been told */
};

static void note_fault(struct spool *spool, const char *what, const char *cause)
{
    log_error("%s %s: %s", spool->path, what, cause);
    snprintf(spool->unreported_fault, sizeof spool->unreported_fault, "the spool %.50s: %.90s", what, cause);
}

/* Keeps the latest corrupt file, with its log, for whoever wants to salvage it. */
static void set_aside(struct spool *spool, const struct spool_db *db)
{
    static const char *const suffixes[] = {"", "-wal"};
    for (size_t i = 0; i < COUNT_OF(suffixes); i++) {
        AUTO_TEXT struct text from = {0}, to = {0};
        text_printf(&from, "%s%s", spool->path, suffixes[i]);
        text_printf(&to, "%s.corrupt%s", spool->path, suffixes[i]);
        remove(to.data);
        rename(from.data, to.data);
    }
    note_fault(spool, "was corrupt, and is set aside", db->err.message);
}

/* Leaves `db` closed, with its failure status, if the disk is unusable. */
static bool open_disk(struct spool *spool, struct spool_db *db)
{
    spool->retry_disk_at_ms = clock_monotonic_ms() + DISK_RETRY_MS;
    *db = (struct spool_db){.status = SPOOL_UNUSABLE};
    if (!directory_create(spool->directory, 0700, &db->err))
        return false;
    spool_db_open(db, spool->path);
    if (db->status == SPOOL_CORRUPT) {
        spool_db_close(db);
        set_aside(spool, db);
        spool_db_open(db, spool->path);
    }
    if (db->status)
        spool_db_close(db);
    return !db->status;
}

/* Returns whether the database had failed, after which the spool has a fresh database. */
static bool recover(struct spool *spool)
{
    if (!spool->db.status)
        return false;
    spool_db_close(&spool->db);
    if (spool->on_disk && spool->db.status == SPOOL_CORRUPT) {
        set_aside(spool, &spool->db);
        if (open_disk(spool, &spool->db))
            return true;
    }
    note_fault(spool, "cannot be written, so reports wait in memory", spool->db.err.message);
    spool->on_disk = false;
    spool->retry_disk_at_ms = clock_monotonic_ms() + DISK_RETRY_MS;
    spool_db_open(&spool->db, NULL);
    return true;
}

static void return_to_disk(struct spool *spool)
{
    struct spool_db disk;
    if (!open_disk(spool, &disk))
        return;
    spool_db_begin(&disk);
    spool_db_copy(&disk, &spool->db);
    spool_db_commit(&disk);
    if (disk.status) {
        spool_db_close(&disk);
        return;
    }
    log_info("%s can be written again", spool->path);
    spool_db_close(&spool->db);
    spool->db = disk;
    spool->on_disk = true;
}

struct spool *spool_open(const char *directory, int64_t max_bytes, struct error *err)
{
    struct spool *spool = memory_new(1, sizeof *spool);
    spool->max_bytes = max_bytes;
    STRING_COPY(spool->directory, directory);
    bool usable = path_join(spool->path, directory, SPOOL_FILE, err) &&
                  (sodium_init() >= 0 || error_set(err, "no source of random numbers"));
    spool->on_disk = usable && open_disk(spool, &spool->db);
    if (spool->db.status == SPOOL_IN_USE)
        usable = error_set(err, "another agent is running with %s", spool->path);
    if (!usable) {
        free(spool);
        return NULL;
    }
    spool_db_begin_unsynced(&spool->db);
    spool_db_take_fault(&spool->db, spool->unreported_fault);
    spool_db_commit(&spool->db);
    recover(spool);
    return spool;
}

void spool_close(struct spool *spool)
{
    if (!spool)
        return;
    if (!spool->on_disk)
        return_to_disk(spool);
    if (!spool->on_disk && spool->db.reports > 0)
        log_error("%s cannot be written: %lld reports are lost", spool->path, (long long)spool->db.reports);
    if (*spool->unreported_fault) {
        spool_db_begin(&spool->db);
        spool_db_keep_fault(&spool->db, spool->unreported_fault);
        spool_db_commit(&spool->db);
    }
    spool_db_close(&spool->db);
    free(spool);
}

static bool add_event(struct report *report, struct event event, const char *detail)
{
    if (report->event_count == REPORT_MAX_EVENTS)
        return false;
    struct report_event *added = &report->events[report->event_count++];
    added->time_ms = report->samples[report->sample_count - 1].time_ms;
    added->event = event;
    STRING_COPY(added->detail, detail);
    return true;
}

static void emit_faults(struct spool *spool, struct report *report)
{
    struct event fault = {.kind = EVENT_STORAGE_FAULT, .bank = NO_BANK, .value = NAN};
    if (*spool->unreported_fault) {
        if (add_event(report, fault, spool->unreported_fault)) {
            spool->unreported_fault[0] = '\0';
            spool->fault_is_active = true;
        }
    } else if (spool->fault_is_active && spool->on_disk) {
        fault.cleared = true;
        spool->fault_is_active = !add_event(report, fault, "");
    }
    /* An agent that restarts emits no clearing event, but the server sees from this bit that the fault has cleared. */
    report->control.conditions |= (uint64_t)spool->fault_is_active << EVENT_STORAGE_FAULT;
}

static void insert_report(struct spool *spool, struct report *report)
{
    struct spool_db *db = &spool->db;
    emit_faults(spool, report);
    struct event drops = {.kind = EVENT_REPORTS_DROPPED, .bank = NO_BANK, .value = (float)db->unreported_drops};
    int64_t reported_drops = db->unreported_drops > 0 && add_event(report, drops, "") ? db->unreported_drops : 0;

    report->stream = db->next.stream;
    report->sequence = db->next.sequence;
    struct spooled_report spooled = {.key = db->next, .boot = report->boot};
    struct error err;
    if (report_pack(report, &spooled.packed, &err)) {
        spool_db_insert(db, &spooled, report_has_alarm(report), reported_drops);
        db->next.sequence++;
        db->unreported_drops -= reported_drops;
    } else {
        log_error("%s", err.message);
    }
    text_free(&spooled.packed);
    spool_db_trim(db, spool->on_disk || spool->max_bytes < MEMORY_MAX_BYTES ? spool->max_bytes : MEMORY_MAX_BYTES);
}

void spool_store(struct spool *spool, struct report *const *reports, int report_count, const struct spool_state *states,
                 int state_count)
{
    enum {
        PLACES = 3
    }; /* the file, a fresh file, memory */
    if (!spool->on_disk && clock_monotonic_ms() >= spool->retry_disk_at_ms)
        return_to_disk(spool);
    for (int place = 0; place < PLACES; place++) {
        spool_db_begin(&spool->db);
        for (int i = 0; i < report_count; i++)
            insert_report(spool, reports[i]);
        for (int i = 0; i < state_count; i++)
            spool_db_put_state(&spool->db, &states[i]);
        spool_db_commit(&spool->db);
        if (!recover(spool))
            return;
    }
}

void spool_count_dropped(struct spool *spool, int count)
{
    spool->db.unreported_drops += count;
}

void spool_remove(struct spool *spool, const struct report_key *keys, int count)
{
    /* If a power cut undoes this, the reports are resent and the server discards the duplicates. */
    spool_db_begin_unsynced(&spool->db);
    for (int i = 0; i < count; i++)
        spool_db_delete(&spool->db, keys[i]);
    spool_db_commit(&spool->db);
    recover(spool);
}

int spool_list(struct spool *spool, enum spool_order order, struct report_key *keys, int max)
{
    int count = spool_db_list(&spool->db, order, keys, max);
    return recover(spool) ? 0 : count;
}

/* Sent as it is, it would be stored with false values, or never acknowledged and so block the backlog. */
static void drop_damaged(struct spool *spool, struct report_key key)
{
    spool_db_begin_unsynced(&spool->db);
    spool->db.unreported_drops += spool_db_delete(&spool->db, key);
    spool_db_commit(&spool->db);
    if (!*spool->unreported_fault)
        note_fault(spool, "held damaged reports, which are dropped", "a checksum is wrong");
}

bool spool_read(struct spool *spool, struct report_key key, struct spooled_report *report)
{
    bool is_damaged = false;
    bool found = spool_db_read(&spool->db, key, report, &is_damaged);
    if (is_damaged)
        drop_damaged(spool, key);
    return !recover(spool) && found && !is_damaged;
}

void spool_visit_states(struct spool *spool, void (*visit)(void *context, const struct spool_state *state),
                        void *context)
{
    spool_db_visit_states(&spool->db, visit, context);
    recover(spool);
}

struct spool_summary spool_summarise(const struct spool *spool)
{
    return (struct spool_summary){spool->db.reports, spool->db.bytes, spool->on_disk};
}
