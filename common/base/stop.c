#include "common/base/stop.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <stddef.h>
#include <sys/eventfd.h>

static atomic_bool requested;
static int event = -1; /* never read, so that it wakes every waiter, now and later */

void stop_request(void)
{
    requested = true;
    eventfd_write(event, 1);
}

static void on_signal(int number)
{
    (void)number;
    int saved_errno = errno;
    stop_request();
    errno = saved_errno;
}

void stop_on_signals(void)
{
    event = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGINT, &action, NULL);
    signal(SIGPIPE, SIG_IGN);
}

bool stop_requested(void)
{
    return requested;
}

bool stop_wait_ms(int64_t duration_ms)
{
    if (duration_ms > 0 && !requested)
        poll(&(struct pollfd){.fd = event, .events = POLLIN}, 1, duration_ms < INT_MAX ? (int)duration_ms : INT_MAX);
    return requested;
}
