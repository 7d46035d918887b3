/* Bundles as one zip file in memory, with a folder for each vehicle. */
#pragma once

#include "server/enrolment/enrolment.h"

/* Starts zeroed, and must stay where it is. */
struct bundle_archive {
    struct archive *writer;
    struct text bytes; /* whole after bundle_archive_finish */
};

void bundle_archive_free(struct bundle_archive *archive);

MUST_CHECK bool bundle_archive_add(struct bundle_archive *archive, const char *vehicle_id, const struct bundle *bundle,
                                   struct error *err);

/* It must have a bundle. */
MUST_CHECK bool bundle_archive_finish(struct bundle_archive *archive, struct error *err);
