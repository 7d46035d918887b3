#include "agent/devices/realtime.h"

#include <sched.h>

bool realtime_enable(enum realtime_priority priority)
{
    struct sched_param parameters = {.sched_priority = (int)priority};
    return sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &parameters) == 0;
}

/* An ordinary user may not clear the flag once it is set. */
void realtime_disable(void)
{
    sched_setscheduler(0, SCHED_OTHER | SCHED_RESET_ON_FORK, &(struct sched_param){0});
}
