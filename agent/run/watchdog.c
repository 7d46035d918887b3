#include "agent/run/watchdog.h"

#include "common/base/stop.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <systemd/sd-daemon.h>

enum {
    LOOKS_PER_TIMEOUT = 4,
    US_PER_MS = 1000,
};

static atomic_bool has_beaten;
static uint64_t timeout_us; /* 0 with no watchdog */
static pthread_t feeder;

static void *feed(void *context)
{
    (void)context;
    while (!stop_wait_ms((int64_t)(timeout_us / US_PER_MS / LOOKS_PER_TIMEOUT))) {
        if (atomic_exchange(&has_beaten, false))
            sd_notify(0, "WATCHDOG=1");
    }
    return NULL;
}

void watchdog_start(void)
{
    sd_notify(0, "READY=1");
    if (sd_watchdog_enabled(0, &timeout_us) > 0 && pthread_create(&feeder, NULL, feed, NULL) != 0)
        abort(); /* out of memory */
}

void watchdog_beat(void)
{
    atomic_store_explicit(&has_beaten, true, memory_order_relaxed);
}

void watchdog_stop(void)
{
    stop_request();
    if (timeout_us > 0)
        pthread_join(feeder, NULL);
    sd_notify(0, "STOPPING=1");
}
