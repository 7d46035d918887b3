#include "agent/devices/device.h"

#include "agent/devices/realtime.h"
#include "common/base/clock.h"
#include "common/base/logging.h"
#include "common/base/memory.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    RETRY_MS = 200,
    MIN_SILENCE_MS = 1000, /* before a fault; shorter than protection waits before a sensor fault */
    STOP_TIMEOUT_MS = 3000,
};

struct device_thread {
    struct device *device;
    pthread_t thread;

    pthread_mutex_t lock; /* of what follows; never held during a step */
    pthread_cond_t woken;
    bool stopping;
    bool has_decisions;
    struct decisions decisions;
    bool has_seen;
    int64_t seen_ms; /* or when it started */
    struct observation seen;
    struct error last_error; /* empty unless the last step failed */
};

void *device_new(size_t size, const struct device *device)
{
    struct device *made = memory_new(1, size);
    *made = *device;
    control_input_clear(&made->fallback);
    return made;
}

static struct timespec after_ms(clockid_t clock, int64_t duration_ms)
{
    struct timespec now;
    clock_gettime(clock, &now);
    int64_t ns = now.tv_nsec + duration_ms * NS_PER_MS, ns_per_second = MS_PER_SECOND * NS_PER_MS;
    return (struct timespec){now.tv_sec + (time_t)(ns / ns_per_second), (long)(ns % ns_per_second)};
}

/* Is entered and left with the lock held. Returns how long to sleep. */
static int64_t step(struct device_thread *thread)
{
    struct device *device = thread->device;
    struct decisions decisions = thread->decisions;
    bool has_decisions = thread->has_decisions;
    thread->has_decisions = false;
    pthread_mutex_unlock(&thread->lock);

    int64_t began_ms = clock_monotonic_ms();
    struct observation seen;
    observation_clear(&seen);
    struct error err = {""};
    bool worked = device->step(device, has_decisions ? &decisions : NULL, &seen, &err);
    int64_t ended_ms = clock_monotonic_ms();

    pthread_mutex_lock(&thread->lock);
    thread->last_error = worked ? (struct error){""} : err;
    if (worked) {
        seen.pack_swapped |= thread->seen.pack_swapped; /* until it is taken */
        thread->seen = seen;
        thread->seen_ms = ended_ms;
        thread->has_seen = true;
    }
    int64_t rest_ms = began_ms + (worked || device->period_ms > RETRY_MS ? device->period_ms : RETRY_MS) - ended_ms;
    return rest_ms > 0 ? rest_ms : 0;
}

static void *run(void *context)
{
    struct device_thread *thread = context;
    struct device *device = thread->device;
    if (device->is_realtime)
        realtime_enable(REALTIME_DEVICE);
    pthread_mutex_lock(&thread->lock);
    while (!thread->stopping) {
        struct timespec due = after_ms(CLOCK_MONOTONIC, step(thread));
        int timed_out = 0;
        while (!timed_out && !thread->stopping && !(device->steps_on_decision && thread->has_decisions))
            timed_out = pthread_cond_clockwait(&thread->woken, &thread->lock, CLOCK_MONOTONIC, &due);
    }
    pthread_mutex_unlock(&thread->lock);
    device->close(device);
    if (device->is_realtime)
        realtime_disable();
    return NULL;
}

struct device_thread *device_start(struct device *device, struct error *err)
{
    struct device_thread *thread = memory_new(1, sizeof *thread);
    thread->device = device;
    thread->seen_ms = clock_monotonic_ms();
    pthread_mutex_init(&thread->lock, NULL);
    pthread_cond_init(&thread->woken, NULL);
    int status = pthread_create(&thread->thread, NULL, run, thread);
    if (status == 0)
        return thread;
    error_set(err, "%s: cannot start a thread: %s", device->name, strerror(status));
    device->close(device);
    free(device);
    free(thread);
    return NULL;
}

static bool has_failed(const struct device_thread *thread, int64_t now_ms)
{
    int64_t silent_ms = now_ms - thread->seen_ms;
    return silent_ms > thread->device->stale_ms && silent_ms > MIN_SILENCE_MS;
}

bool device_is_ready(struct device_thread *thread, int64_t now_ms)
{
    pthread_mutex_lock(&thread->lock);
    bool ready = thread->device->is_optional || thread->has_seen || has_failed(thread, now_ms);
    pthread_mutex_unlock(&thread->lock);
    return ready;
}

void device_take(struct device_thread *thread, int64_t now_ms, struct observation *seen)
{
    const struct device *device = thread->device;
    pthread_mutex_lock(&thread->lock);
    if (thread->has_seen && now_ms - thread->seen_ms <= device->stale_ms) {
        *seen = thread->seen;
        thread->seen.pack_swapped = false;
    } else {
        observation_clear(seen);
        seen->input = device->fallback;
        seen->conditions = thread->seen.conditions; /* a failed step does not clear them */
    }
    if (has_failed(thread, now_ms))
        conditions_set(&seen->conditions, device->fault, "%s: %s", device->name,
                       *thread->last_error.message ? thread->last_error.message : "too slow to answer");
    pthread_mutex_unlock(&thread->lock);
}

void device_send_decisions(struct device_thread *thread, const struct decisions *decisions)
{
    if (!thread->device->acts)
        return;
    pthread_mutex_lock(&thread->lock);
    thread->decisions = *decisions;
    thread->has_decisions = true;
    pthread_mutex_unlock(&thread->lock);
    if (thread->device->steps_on_decision)
        pthread_cond_signal(&thread->woken);
}

void device_request_stop(struct device_thread *thread)
{
    pthread_mutex_lock(&thread->lock);
    thread->stopping = true;
    pthread_cond_signal(&thread->woken);
    pthread_mutex_unlock(&thread->lock);
}

void device_await_stop(struct device_thread *thread)
{
    struct timespec due = after_ms(CLOCK_MONOTONIC, STOP_TIMEOUT_MS);
    if (pthread_clockjoin_np(thread->thread, NULL, CLOCK_MONOTONIC, &due) != 0) {
        log_warning("%s: is stuck, and was left as it is", thread->device->name);
        return;
    }
    pthread_cond_destroy(&thread->woken);
    pthread_mutex_destroy(&thread->lock);
    free(thread->device);
    free(thread);
}
