/* A clean stop on SIGTERM or SIGINT, for every thread of the process. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Call once, before starting threads. SIGPIPE is ignored from then on. */
void stop_on_signals(void);

/* Has the same effect as a signal. */
void stop_request(void);

bool stop_requested(void);

/* Sleeps, but no longer than until a stop is requested. Returns stop_requested(). */
bool stop_wait_ms(int64_t duration_ms);
