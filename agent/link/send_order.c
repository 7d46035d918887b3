#include "agent/link/send_order.h"

#include "common/base/clock.h"

enum {
    ALARMS_AT_ONCE = WINDOW_SIZE / 4
};

static void send_listed(struct window *window, const struct unacked_reports *reports, enum spool_order which, int max)
{
    struct report_key keys[WINDOW_SIZE];
    int count = reports->list(reports->context, which, keys, max);
    for (int i = 0; i < count; i++) {
        if (window_holds(window, keys[i]))
            continue;
        if (which == SPOOL_OLDEST && !window_admit_backlog(window, clock_monotonic_ms()))
            return;
        reports->send(reports->context, keys[i], which == SPOOL_NEWEST);
    }
}

bool send_due_reports(struct send_order *order, const struct unacked_reports *reports, unsigned connection,
                      bool more_will_come)
{
    struct window *window = &order->window;
    bool is_new = connection != order->connection;
    if (is_new) {
        order->connection = connection;
        order->newest_is_due = true;
        window_restart(window);
    }
    if (!connection)
        return true;

    int in_flight = window->count;
    if (window_expire(window, clock_monotonic_ms()))
        return false;
    /* After a long outage the newest report goes first, or the server would take old alarms for the present state. */
    if (is_new && reports->count > WINDOW_SIZE)
        send_listed(window, reports, SPOOL_NEWEST, 1);
    send_listed(window, reports, SPOOL_ALARMS, ALARMS_AT_ONCE);
    if (order->newest_is_due || window->count < in_flight)
        send_listed(window, reports, SPOOL_NEWEST, 1);
    order->newest_is_due = false;
    if (!more_will_come)
        window_stop_deferring(window);
    send_listed(window, reports, SPOOL_OLDEST, WINDOW_SIZE);
    return true;
}
