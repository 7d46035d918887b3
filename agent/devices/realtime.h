/* Real-time priority for the threads that control a motor or a charger, so that a busy machine cannot delay them. */
#pragma once

#include <stdbool.h>

/* SCHED_FIFO priorities, below the kernel's interrupt threads at 50. The loop has a higher priority than the device
 * threads. */
enum realtime_priority {
    REALTIME_DEVICE = 10,
    REALTIME_LOOP = 11,
};

/* For the calling thread alone: none that it starts inherits it. Returns false if the system does not allow it. */
bool realtime_enable(enum realtime_priority priority);

void realtime_disable(void);
