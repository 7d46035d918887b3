#include "server/imports/importer.h"

#include "common/base/clock.h"
#include "server/imports/imports.h"
#include "server/runtime/job_runner.h"

#include <stdlib.h>

enum {
    RUN_BYTES = 48 << 20,
    REPORT_EVERY_MS = 500,
};

static void name_list_free(struct name_list *list)
{
    if (list->numbers)
        lh_table_free(list->numbers);
    for (uint32_t i = 0; i < list->count; i++)
        free(list->names[i]);
    free(list->names);
}

void importer_free(struct importer *importer)
{
    name_list_free(&importer->vehicles);
    name_list_free(&importer->packs);
    row_sorter_free(importer->sorter);
    import_tally_free(&importer->tally);
}

bool importer_db_worked(struct importer *importer, bool worked)
{
    importer->is_interrupted |= !worked && importer->db->failure == DB_UNAVAILABLE;
    return worked;
}

bool importer_report(struct importer *importer, const char *detail, double progress_pct, struct error *err)
{
    if (job_must_stop()) {
        importer->is_interrupted = true;
        return error_set(err, "the server is stopping");
    }
    if (clock_monotonic_ms() - importer->reported_ms < REPORT_EVERY_MS)
        return true;
    importer->reported_ms = clock_monotonic_ms();
    return importer_db_worked(
        importer, import_save(importer->db, importer->id, "running", detail, progress_pct, &importer->tally, err));
}

static bool check_any_taken(const struct import_tally *tally, struct error *err)
{
    if (tally->taken > 0)
        return true;
    const struct skip_reason *commonest = tally->reasons;
    for (int i = 1; i < tally->reason_count; i++) {
        if (tally->reasons[i].rows > commonest->rows)
            commonest = &tally->reasons[i];
    }
    return error_set(err, "no row could be stored: %.200s (%.280s)", commonest->reason, commonest->example);
}

bool importer_run(struct importer *importer, struct error *err)
{
    importer->sorter = row_sorter_new(RUN_BYTES);
    if (importer_read(importer, err) && importer_store(importer, err) && check_any_taken(&importer->tally, err))
        return importer_db_worked(
            importer, import_save(importer->db, importer->id, "done", "Stored.", 100, &importer->tally, err));
    import_text_mend(err->message);
    struct error later;
    if (!importer->is_interrupted &&
        !import_save(importer->db, importer->id, "failed", err->message, 0, &importer->tally, &later))
        importer->is_interrupted = true;
    return false;
}
