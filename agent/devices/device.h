/* The interface that every device driver implements, and the thread that runs it.
 *
 * A driver is plain blocking code: request, wait, decode. A slow or missing device blocks only its own thread. The
 * control loop only posts decisions and takes the latest observation. */
#pragma once

#include "agent/devices/source.h"

#include <math.h>

/* The value of a configured reading that the device cannot give. NAN would mean that there is no such sensor; this is
 * an impossible value, which protection screens out and fails safe on. */
#define READING_LOST INFINITY

struct decisions {
    struct control_output output;
    bool charger_present;
    bool charger_input_failed; /* its input has failed for longer than a glitch */
};

/* The first member of each driver's state, which comes from memory_new. */
struct device {
    char name[EVENT_DETAIL_SIZE / 2]; /* such as "JBD board on /dev/ttyS1" */
    enum event_kind fault;            /* raised when it fails */

    /* One exchange. `seen` comes with everything unknown, and is used only on success. `decisions` is NULL unless the
     * device acts and the control loop has posted new decisions since the last step: none is ever given twice. */
    bool (*step)(struct device *device, const struct decisions *decisions, struct observation *seen, struct error *err);

    /* Leaves the hardware safe, and releases it. */
    void (*close)(struct device *device);

    bool acts;
    bool steps_on_decision;        /* it steps as soon as there are decisions */
    bool is_realtime;              /* it runs at real-time priority, if that is allowed */
    bool is_optional;              /* the agent starts without waiting for it */
    int period_ms;                 /* otherwise, from one step to the next */
    int stale_ms;                  /* an observation is valid for this long */
    struct control_input fallback; /* used after that: READING_LOST for each configured reading */
};

/* `size` is that of the driver's state. `fallback` starts with everything unknown. */
void *device_new(size_t size, const struct device *device);

struct device_thread;

/* Takes over the device. Returns NULL, and closes it, if no thread can be created. */
struct device_thread *device_start(struct device *device, struct error *err);

/* Whether it has answered, or timed out. */
bool device_is_ready(struct device_thread *thread, int64_t now_ms);

/* Neither blocks on the device. device_take gives the latest observation or, if that is stale, the fallback and a
 * fault. */
void device_take(struct device_thread *thread, int64_t now_ms, struct observation *seen);
void device_send_decisions(struct device_thread *thread, const struct decisions *decisions);

/* Request every stop before waiting for any. A device that is stuck in the kernel is abandoned, with a warning. */
void device_request_stop(struct device_thread *thread);
void device_await_stop(struct device_thread *thread);
