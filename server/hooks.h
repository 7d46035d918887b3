/* The tables of what the features do with messages from vehicles. Each ends with an empty row. */
#pragma once

#include "server/ingest/batch.h"
#include "server/ingest/request_workers.h"

/* With each batch of reports, in this order within a stage. */
extern const struct ingest_hook ingest_hooks[];

/* With each request, by its topic. */
extern const struct request_handler request_handlers[];
