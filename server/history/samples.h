/* A vehicle's samples in order of time, a page at a time. Reports may overlap, and samples may share a time. */
#pragma once

#include "server/ingest/reports.h"

/* No two samples of a vehicle have the same. */
struct sample_key {
    int64_t time_ms;
    uint64_t stream, sequence;
};

struct stored_sample {
    struct sample_key key;
    struct sample sample;
    int bank_count;

    /* From its report. Only a report's last sample has a position. */
    double lat, lon;
    bool clock_corrected;
    char pack_id[ID_SIZE];
};

struct sample_query {
    char vehicle_id[ID_SIZE];
    int64_t from_ms, to_ms; /* from the one up to, but without, the other */
    int64_t step_ms;        /* 0 for every sample. Otherwise their means over steps that are counted from 1970. */
};

struct sample_page {
    struct stored_sample *samples; /* the caller frees it */
    int count;
    bool more;
};

/* Gives the first `limit` that follow `after`, which may be NULL. Memory goes by `limit` alone. */
MUST_CHECK bool samples_read(struct db *db, const struct sample_query *query, const struct sample_key *after, int limit,
                             struct sample_page *page, struct error *err);
