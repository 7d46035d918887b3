/* The interface behind which every device stands, and the thread that runs it.
 *
 * A driver is plain blocking code: ask, wait, decode. Its thread alone suffers if the device is slow or gone. The
 * control loop only leaves decisions and takes what was last seen. */
#pragma once

#include "agent/devices/source.h"

#include <math.h>

/* In place of a reading that the config promises and the device cannot give. NAN would say that there is no such
 * sensor; this is an impossible value, which protection screens out and fails safe on. */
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

    /* One exchange. `seen` comes with everything unknown, and counts only on success. `decisions` is NULL unless the
     * device acts and the control loop has decided anew since the last step: none is ever given twice. */
    bool (*step)(struct device *device, const struct decisions *decisions, struct observation *seen, struct error *err);

    /* Leaves the hardware safe, and releases it. */
    void (*close)(struct device *device);

    bool acts;
    bool steps_on_decision;        /* it steps as soon as there are decisions */
    bool is_realtime;              /* it runs at real-time priority, if that is allowed */
    bool is_optional;              /* the agent starts without waiting for it */
    int period_ms;                 /* otherwise, from one step to the next */
    int stale_ms;                  /* what it saw counts for this long */
    struct control_input fallback; /* stands in after that: READING_LOST for each promise */
};

/* `size` is that of the driver's state. Nothing is owed yet. */
void *device_new(size_t size, const struct device *device);

struct device_thread;

/* Takes over the device. Returns NULL, and closes it, if there are no threads to be had. */
struct device_thread *device_start(struct device *device, struct error *err);

/* Whether it has answered, or had its time to. */
bool device_is_ready(struct device_thread *thread, int64_t now_ms);

/* Neither waits on the device. Taking gives what it last saw, or what it owes and its fault. */
void device_take(struct device_thread *thread, int64_t now_ms, struct observation *seen);
void device_send_decisions(struct device_thread *thread, const struct decisions *decisions);

/* Ask all to stop before waiting for any. A device that is stuck in the kernel is left behind, with a warning. */
void device_request_stop(struct device_thread *thread);
void device_await_stop(struct device_thread *thread);
