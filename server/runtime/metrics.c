#include "server/runtime/metrics.h"

#include <stdatomic.h>
#include <string.h>

/* A row with no help belongs to the family above it. A name that ends in _total is a counter. */
static const struct {
    const char *name, *labels, *help;
} metrics[METRIC_COUNT] = {
    [METRIC_MESSAGES_RECEIVED] = {"messages_received_total", "", "Reports and JSON samples that came from the broker"},
    [METRIC_MESSAGES_STORED] = {"messages_stored_total", "", "Messages that were committed"},
    [METRIC_MESSAGES_DUPLICATE] = {"messages_duplicate_total", "", "Reports that were held already"},
    [METRIC_REJECTED_INVALID] = {"messages_rejected_total", "{reason=\"invalid\"}", "Messages that were dropped"},
    [METRIC_REJECTED_OVERSIZED] = {"messages_rejected_total", "{reason=\"oversized\"}", NULL},
    [METRIC_REJECTED_UNKNOWN_VEHICLE] = {"messages_rejected_total", "{reason=\"unknown_vehicle\"}", NULL},
    [METRIC_REJECTED_REVOKED] = {"messages_rejected_total", "{reason=\"revoked\"}", NULL},
    [METRIC_REJECTED_EXPIRED] = {"messages_rejected_total", "{reason=\"expired\"}", NULL},
    [METRIC_REJECTED_OVERLOAD] = {"messages_rejected_total", "{reason=\"overload\"}", NULL},
    [METRIC_REJECTED_FLOOD] = {"messages_rejected_total", "{reason=\"flood\"}", NULL},
    [METRIC_SAMPLES_STORED] = {"samples_stored_total", "", "Samples that were committed"},
    [METRIC_CLOCKS_CORRECTED] = {"clock_corrections_total", "", "Messages that were stored under a corrected time"},
    [METRIC_BATCHES] = {"ingest_batches_total", "", "Batches that were committed"},
    [METRIC_BATCH_FAILURES] = {"ingest_failures_total", "", "Attempts to store a batch that failed"},
    [METRIC_QUEUE_BYTES] = {"ingest_queue_bytes", "", "Memory held by messages that are not yet stored"},
    [METRIC_ACKS_UNSENT] = {"acks_unsent_total", "", "Acknowledgements that the broker connection could not take"},
    [METRIC_BROKER_CONNECTED] = {"broker_connected", "", "1 while connected and subscribed"},
    [METRIC_HTTP_SUCCESSES] = {"http_responses_total", "{class=\"2xx\"}", "HTTP responses"},
    [METRIC_HTTP_CLIENT_ERRORS] = {"http_responses_total", "{class=\"4xx\"}", NULL},
    [METRIC_HTTP_SERVER_ERRORS] = {"http_responses_total", "{class=\"5xx\"}", NULL},
    [METRIC_HTTP_REFUSED_BAD_TOKEN] = {"http_refusals_total", "{reason=\"bad_token\"}",
                                       "Requests that were turned away"},
    [METRIC_HTTP_REFUSED_THROTTLED] = {"http_refusals_total", "{reason=\"throttled\"}", NULL},
    [METRIC_HTTP_REFUSED_TOO_LARGE] = {"http_refusals_total", "{reason=\"oversized\"}", NULL},
    [METRIC_HTTP_REFUSED_BUSY] = {"http_refusals_total", "{reason=\"overload\"}", NULL},
    [METRIC_HTTP_CONNECTIONS] = {"http_connections", "", "HTTP connections that are open"},
    [METRIC_HTTP_CUT_TIMEOUT] = {"http_cutoffs_total", "{reason=\"timeout\"}",
                                 "Slow or idle clients that were cut off"},
    [METRIC_HTTP_CUT_CONNECTIONS] = {"http_cutoffs_total", "{reason=\"connections\"}", NULL},
    [METRIC_HTTP_CUT_MEMORY] = {"http_cutoffs_total", "{reason=\"memory\"}", NULL},
    [METRIC_WEBHOOKS_DELIVERED] = {"webhook_calls_total", "{outcome=\"delivered\"}", "Attempts to deliver a message"},
    [METRIC_WEBHOOKS_FAILED] = {"webhook_calls_total", "{outcome=\"failed\"}", NULL},
    [METRIC_JOB_FAILURES] = {"job_failures_total", "", "Runs of periodic jobs that failed"},
    [METRIC_BOX_SAMPLES_ESTIMATED] = {"box_samples_estimated_total", "",
                                      "Boxes' samples that the monitor has run over"},
    [METRIC_BOX_SAMPLES_WAITING] = {"box_samples_waiting", "", "Those that were waiting for it, when it last looked"},
    [METRIC_BOX_REWINDS] = {"box_rewinds_total", "", "Times that a late sample has sent a box back to a checkpoint"},
};

static atomic_llong values[METRIC_COUNT];

void metric_add(enum metric metric, int64_t amount)
{
    atomic_fetch_add(&values[metric], amount);
}

void metric_set(enum metric metric, int64_t value)
{
    atomic_store(&values[metric], value);
}

void metrics_write(struct text *out)
{
    for (int i = 0; i < METRIC_COUNT; i++) {
        const char *name = metrics[i].name;
        if (metrics[i].help)
            text_printf(out, "# HELP ampherd_%s %s.\n# TYPE ampherd_%s %s\n", name, metrics[i].help, name,
                        strstr(name, "_total") ? "counter" : "gauge");
        text_printf(out, "ampherd_%s%s %lld\n", name, metrics[i].labels, atomic_load(&values[i]));
    }
}
