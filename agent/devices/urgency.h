/* Real-time priority for the threads that steer a motor or a charger, so that a busy machine cannot delay them. */
#pragma once

#include <stdbool.h>

/* SCHED_FIFO priorities, below the kernel's interrupt threads at 50. The loop outranks the devices that it watches. */
enum urgency {
    URGENCY_OF_DEVICE = 10,
    URGENCY_OF_LOOP = 11,
};

/* For the calling thread alone: none that it starts inherits it. Returns false if the system does not allow it. */
bool urgency_claim(enum urgency urgency);

void urgency_drop(void);
