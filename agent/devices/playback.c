#include "agent/devices/playback.h"

#include "common/base/clock.h"

void playback_begin(struct playback *playback, int64_t from_utc_ms, float speed)
{
    *playback = (struct playback){.speed = speed, .from_utc_ms = from_utc_ms, .began_ms = clock_monotonic_ms()};
    playback->utc_offset_ms = clock_utc_ms() - playback->began_ms;
}

int64_t playback_wait_ms(const struct playback *playback, int64_t utc_ms, struct observation *observation)
{
    observation->utc_ms = utc_ms;
    observation->monotonic_ms = utc_ms - playback->utc_offset_ms;

    int64_t due_ms = playback->began_ms;
    if (playback->speed > 0)
        due_ms += (int64_t)((double)(utc_ms - playback->from_utc_ms) / playback->speed);
    return (due_ms > observation->monotonic_ms ? due_ms : observation->monotonic_ms) - clock_monotonic_ms();
}
