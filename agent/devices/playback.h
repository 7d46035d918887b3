/* The clock of a source whose times are in the past: a log, or a simulated vehicle's history. */
#pragma once

#include "agent/devices/source.h"

/* How far playback has got. It is stored with every report, so that a restarted agent neither repeats nor skips. */
struct playback_mark {
    char identity[ID_SIZE]; /* of what is played; empty for nothing */
    int64_t origin_utc_ms;  /* the stamp of its start */
    int64_t reported_utc_ms;
};

struct playback {
    float speed; /* times real time; 0 is as fast as possible */
    int64_t from_utc_ms;
    int64_t began_ms;
    int64_t utc_offset_ms; /* from the monotonic clock */
};

/* The moment stamped `from_utc_ms` is played now. */
void playback_begin(struct playback *playback, int64_t from_utc_ms, float speed);

/* How long until a moment is due, which is never before its stamp. At 0 or less, the observation gets its times. */
int64_t playback_wait_ms(const struct playback *playback, int64_t utc_ms, struct observation *observation);
