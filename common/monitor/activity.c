#include "common/monitor/activity.h"

#include "common/battery/scalar.h"

#define PARKED_AFTER_S 90.0f   /* longer than a red light */
#define CHARGING_AFTER_S 30.0f /* longer than braking, where there is no speed to tell them apart */
#define MAX_RATE 100.0f
#define MEAN_S 60.0f
#define LONGEST_S 1e6f

struct usage activity_step(struct activity_detector *detector, float rate, float speed_kmh, float dt_s)
{
    rate = isnan(rate) ? 0 : clamp(rate, -MAX_RATE, MAX_RATE);
    bool moving = is_moving(speed_kmh);
    bool was_parked = detector->until_parked_s == 0;
    detector->until_parked_s = moving || rate >= IDLE_RATE ? PARKED_AFTER_S : fmaxf(detector->until_parked_s - dt_s, 0);
    detector->mean_rate = lagged(detector->mean_rate, rate, dt_s, MEAN_S);

    /* A charge that has begun goes on through its tail, until the current is too small to tell from an offset. */
    bool flows_in = !moving && rate < (detector->charging_s >= CHARGING_AFTER_S ? 0 : -IDLE_RATE);
    detector->charging_s = flows_in ? fminf(detector->charging_s + dt_s, LONGEST_S) : 0;
    bool has_lasted = detector->charging_s >= CHARGING_AFTER_S && detector->mean_rate < -IDLE_RATE / 3;
    bool cannot_be_braking = was_parked && flows_in && rate < -IDLE_RATE;

    enum activity otherwise = detector->until_parked_s == 0 ? ACTIVITY_PARKED : ACTIVITY_IN_USE;
    return (struct usage){
        .activity = has_lasted || cannot_be_braking ? ACTIVITY_CHARGING : otherwise,
        .stopped = isnan(speed_kmh) ? fabsf(rate) < IDLE_RATE : !moving,
        .current_flows_in = flows_in,
        .charging_s = detector->charging_s,
    };
}
