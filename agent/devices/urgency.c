#include "agent/devices/urgency.h"

#include <sched.h>

bool urgency_claim(enum urgency urgency)
{
    struct sched_param priority = {.sched_priority = (int)urgency};
    return sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &priority) == 0;
}
