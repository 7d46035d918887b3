#include "common/battery/features.h"

#include "common/battery/scalar.h"

#include <stdbool.h>

#define RECENT_S 8.0f
#define MEAN_S 60.0f
#define SLOW_S 400.0f
#define CRUISE_S 900.0f

#define MAX_KMH 300.0f
#define CONGESTED_STOP_SHARE 0.25f
#define CONGESTED_SPREAD 1.2f
#define CRAWLING_KMH 9.0f
#define CLIMBING_RATIO 1.5f

#define FEATURE(member, min, max)                                                                                      \
    {                                                                                                                  \
        FIELD(struct operating_features, member), min, max                                                             \
    }

const struct field operating_feature_fields[] = {
    FEATURE(cruise_rate, -1e3f, 1e3f),
    FEATURE(cruise_kmh, 0, 1e3f),
    FEATURE(moving_s, 0, CRUISE_S),
    {0},
};

/* A lag that is a plain mean while there is less history than its window, so that it does not start from zero. */
static float averaged(float state, float input, float dt_s, float history_s, float window_s)
{
    if (history_s + dt_s >= window_s)
        return lagged(state, input, dt_s, window_s);
    return history_s > 0 ? state + (input - state) * dt_s / (history_s + dt_s) : input;
}

void features_step(struct operating_features *features, struct usage usage, float rate, float speed_kmh, float dt_s)
{
    struct operating_features *f = features;
    bool has_speed = speed_kmh >= 0 && speed_kmh < MAX_KMH;
    if (f->usage.activity != ACTIVITY_IN_USE && usage.activity == ACTIVITY_IN_USE)
        f->stop_share = 0; /* being parked was no traffic jam */
    f->usage = usage;
    f->recent_rate = averaged(f->recent_rate, rate, dt_s, f->age_s, RECENT_S);
    f->mean_rate = averaged(f->mean_rate, rate, dt_s, f->age_s, MEAN_S);
    f->slow_rate = lagged(f->slow_rate, rate, dt_s, SLOW_S);
    f->rate_spread = sqrtf(averaged(square(f->rate_spread), square(rate - f->mean_rate), dt_s, f->age_s, MEAN_S));
    f->stop_share = averaged(f->stop_share, usage.stopped ? 1 : 0, dt_s, f->age_s, MEAN_S);
    f->speed_kmh = has_speed ? averaged(f->speed_kmh, speed_kmh, dt_s, f->age_s, MEAN_S) : 0;

    if (!usage.stopped && !usage.current_flows_in) {
        f->cruise_rate = averaged(f->cruise_rate, rate, dt_s, f->moving_s, CRUISE_S);
        f->cruise_kmh = averaged(f->cruise_kmh, has_speed ? speed_kmh : 0, dt_s, f->moving_s, CRUISE_S);
        f->moving_s = fminf(f->moving_s + dt_s, CRUISE_S);
    }
    f->age_s = fminf(f->age_s + dt_s, SLOW_S);
}

/* What this vehicle would draw on the level. Rolling takes power as the speed and drag as its cube: we take the square.
 */
static float level_road_rate(const struct operating_features *features)
{
    bool has_speed = features->speed_kmh > 0 && features->cruise_kmh > 0;
    float pace = has_speed ? clamp(features->speed_kmh / features->cruise_kmh, 0.8f, 2) : 1;
    return fmaxf(features->cruise_rate * square(pace), IDLE_RATE);
}

enum situation features_situation(const struct operating_features *features)
{
    const struct operating_features *f = features;
    if (f->usage.activity == ACTIVITY_CHARGING)
        return SITUATION_CHARGING;
    if (f->usage.activity == ACTIVITY_PARKED)
        return SITUATION_PARKED;
    if (f->stop_share > CONGESTED_STOP_SHARE)
        return SITUATION_CONGESTED;
    if (f->mean_rate > CLIMBING_RATIO * level_road_rate(f))
        return SITUATION_CLIMBING;
    /* Without a speed, stop-and-go shows as a current that swings by more than its mean. */
    bool hindered =
        f->speed_kmh > 0 ? f->speed_kmh < CRAWLING_KMH : f->rate_spread > CONGESTED_SPREAD * fabsf(f->mean_rate);
    return hindered ? SITUATION_CONGESTED : SITUATION_FREE_FLOWING;
}
