#include "server/imports/import_command.h"

#include "common/base/clock.h"
#include "server/http/audit.h"
#include "server/imports/import_summary.h"
#include "server/imports/importer.h"
#include "server/imports/imports.h"
#include "server/runtime/setup.h"

#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

enum {
    POLL_MS = 500,
    STALL_POLLS = 20,
};

static const char *text_of(const json_object *object, const char *key)
{
    return json_object_get_string(json_object_object_get(object, key));
}

static int64_t samples_waiting(const json_object *summary)
{
    return json_object_get_int64(json_object_object_get(summary, "samples_waiting"));
}

/* A running server estimates the samples. This waits for as long as that gets anywhere. */
static json_object *await_summary(struct db *db, const db_rows *import, bool waits, struct error *err)
{
    int64_t waiting = 0;
    for (int stalled = 0;; stalled++) {
        json_object *summary = import_summary(db, import, err);
        if (!summary || !waits || samples_waiting(summary) == 0 || stalled == STALL_POLLS)
            return summary;
        if (samples_waiting(summary) != waiting)
            stalled = 0;
        waiting = samples_waiting(summary);
        json_release(&summary);
        clock_sleep_ms(POLL_MS);
    }
}

static void print_packs(const json_object *packs)
{
    printf("Packs that need a look: %zu%s\n", json_object_array_length(packs),
           json_object_array_length(packs) == SUMMARY_MAX_PACKS ? " or more" : "");
    for (size_t i = 0; i < json_object_array_length(packs); i++) {
        const json_object *pack = json_object_array_get_idx(packs, i);
        const json_object *reasons = json_object_object_get(pack, "reasons");
        printf("  %s:", text_of(pack, "id"));
        for (size_t j = 0; j < json_object_array_length(reasons); j++) {
            const json_object *reason = json_object_array_get_idx(reasons, j);
            printf("%s %s (%s %s)", j ? "," : "", text_of(reason, "kind"), text_of(reason, "amount"),
                   text_of(reason, "unit"));
        }
        putchar('\n');
    }
}

static bool print_summary(const struct importer *importer, bool waits, struct error *err)
{
    const struct import_tally *tally = &importer->tally;
    AUTO_ROWS db_rows *import = imports_list(importer->db, importer->id, &(struct paging){.limit = 1}, err);
    AUTO_JSON json_object *summary = import ? await_summary(importer->db, import, waits, err) : NULL;
    if (!summary)
        return false;
    printf("Read %" PRId64 " rows: %" PRId64 " stored, %" PRId64 " already there, %" PRId64 " skipped.\n", tally->rows,
           tally->stored, tally->taken - tally->stored, tally->skipped);
    if (text_of(summary, "from"))
        printf("Vehicles: %s, from %s to %s.\n", text_of(summary, "vehicles"), text_of(summary, "from"),
               text_of(summary, "to"));
    for (const struct skip_reason *skip = tally->reasons; skip < tally->reasons + tally->reason_count; skip++)
        printf("Skipped %" PRId64 ": %s (%s)\n", skip->rows, skip->reason, skip->example);
    if (samples_waiting(summary) > 0)
        printf("%" PRId64 " samples wait for a server to estimate them. The dashboard's import %" PRId64
               " will then list the packs that need a look.\n",
               samples_waiting(summary), importer->id);
    else
        print_packs(json_object_object_get(summary, "packs"));
    return true;
}

static bool start(struct importer *importer, struct error *err)
{
    for (int i = 0; i < importer->log_count; i++) {
        struct stat about;
        if (stat(importer->logs[i], &about) == 0)
            importer->bytes += about.st_size;
    }
    char name[IMPORT_NAME_SIZE];
    snprintf(name, sizeof name, "%.100s%s", basename(importer->logs[0]), importer->log_count > 1 ? " and others" : "");
    import_text_mend(name);
    return import_options_check(&importer->options, importer->db, err) &&
           import_start_own(importer->db, name, importer->bytes, &importer->id, err);
}

int import_command(struct invocation *call)
{
    AUTO_SETUP struct setup setup = {0};
    AUTO_IMPORTER struct importer importer = {.db = &setup.db};
    struct import_flags import_flags;
    import_flags_init(&import_flags, &importer.options);
    bool no_wait = false;
    const struct setting flags[] = {
        CONFIG_FLAG(setup),
        {"no-wait", "", "end once the rows are stored, before they are estimated", SETTING_FLAG(no_wait)},
        {SETTINGS_FROM(import_flags.rows)},
        {0},
    };
    if (!command_parse(call, flags))
        return call->status;
    importer.logs = call->words;
    importer.log_count = call->word_count;
    struct error err;
    if (!setup_open(&setup, &err) || !start(&importer, &err))
        return command_failed(call, &err);
    importer.kept_days = setup.config.reports_days;
    audit_command(&setup.db, "import", importer.options.vehicle_id, "");

    bool is_done = importer_run(&importer, &err);
    const json_object *notes = importer.tally.notes;
    for (size_t i = 0; notes && !importer.options.log.quiet && i < json_object_array_length(notes); i++)
        fprintf(stderr, "%s\n", json_object_get_string(json_object_array_get_idx(notes, i)));
    return is_done && print_summary(&importer, !no_wait, &err) ? EXIT_DONE : command_failed(call, &err);
}
