#include "agent/devices/urgency.h"

#include <sched.h>

bool urgency_claim(enum urgency urgency)
{
    struct sched_param priority = {.sched_priority = (int)urgency};
    return sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &priority) == 0;
}

/* An ordinary user may not clear the flag once it is set. */
void urgency_drop(void)
{
    sched_setscheduler(0, SCHED_OTHER | SCHED_RESET_ON_FORK, &(struct sched_param){0});
}
