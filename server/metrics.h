/* This process's counters and gauges. Safe from any thread. */
#pragma once

#include "common/base/text.h"

/* Each has a row in the table in metrics.c. */
enum metric {
    METRIC_MESSAGES_RECEIVED,
    METRIC_MESSAGES_STORED,
    METRIC_MESSAGES_DUPLICATE,
    METRIC_REJECTED_INVALID,
    METRIC_REJECTED_OVERSIZED,
    METRIC_REJECTED_UNKNOWN_VEHICLE,
    METRIC_REJECTED_REVOKED,
    METRIC_REJECTED_EXPIRED,
    METRIC_REJECTED_OVERLOAD,
    METRIC_SAMPLES_STORED,
    METRIC_CLOCKS_CORRECTED,
    METRIC_BATCHES,
    METRIC_BATCH_FAILURES,
    METRIC_QUEUE_BYTES,
    METRIC_ACKS_UNSENT,
    METRIC_BROKER_CONNECTED,
    METRIC_HTTP_SUCCESSES,
    METRIC_HTTP_CLIENT_ERRORS,
    METRIC_HTTP_SERVER_ERRORS,
    METRIC_WEBHOOKS_DELIVERED,
    METRIC_WEBHOOKS_FAILED,
    METRIC_JOB_FAILURES,
    METRIC_COUNT,
};

void metric_add(enum metric metric, int64_t amount);
void metric_set(enum metric metric, int64_t value);

/* In Prometheus's text format. */
void metrics_write(struct text *out);
