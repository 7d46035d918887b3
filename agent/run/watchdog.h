/* systemd's watchdog, fed only while the control loop turns. A thread does the feeding, so that the loop never waits on
 * systemd. Outside systemd none of this does anything. */
#pragma once

enum {
    WATCHDOG_BEAT_MS = 500 /* the loop must beat at least this often */
};

/* Tells systemd that the agent is ready. Call it after stop_on_signals. */
void watchdog_start(void);

void watchdog_beat(void);

/* Requests a stop, if no one has, and waits for the thread. */
void watchdog_stop(void);
