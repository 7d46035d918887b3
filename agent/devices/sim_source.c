#include "agent/devices/sim_source.h"

#include "common/base/clock.h"
#include "common/base/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define IDENTITY "simulated"

struct sim_source {
    struct source source;
    struct sim_rental rental;
    struct sim_rental_limits limits;
    struct playback playback;
    int64_t next_utc_ms, step_ms;
};

/* Stationary hours of history use longer steps, or they would take most of the simulation's time. */
static int64_t next_step_ms(const struct sim_source *sim)
{
    enum {
        STATIONARY_STEP_S = 10
    };
    const struct sim_rental *rental = &sim->rental;
    bool stays = rental->phase == SIM_RENTAL_CHARGING ||
                 (rental->phase != SIM_RENTAL_RIDING && rental->phase_left_s > 2 * STATIONARY_STEP_S);
    bool is_history = sim->playback.speed == 0 && clock_utc_ms() - sim->next_utc_ms > MS_PER_MINUTE;
    return stays && is_history ? STATIONARY_STEP_S * MS_PER_SECOND : MS_PER_SECOND;
}

static enum source_result poll_sim(struct source *source, struct observation *observation, int64_t *wait_ms,
                                   struct error *err)
{
    (void)err;
    struct sim_source *sim = (struct sim_source *)source;
    *wait_ms = playback_wait_ms(&sim->playback, sim->next_utc_ms, observation);
    if (*wait_ms > 0)
        return SOURCE_WAITING;

    struct sim_rental *rental = &sim->rental;
    sim_rental_step(rental, &sim->limits, (double)sim->step_ms / MS_PER_SECOND);
    sim->step_ms = next_step_ms(sim);
    sim->next_utc_ms += sim->step_ms;
    observation->input.monitor.reading = rental->reading;
    observation->input.charger.present = rental->phase == SIM_RENTAL_CHARGING;
    observation->lat = rental->lat;
    observation->lon = rental->lon;
    observation->odometer_km = (float)rental->odometer_km;
    STRING_COPY(observation->pack_id, rental->pack_serial);
    return SOURCE_OBSERVED;
}

static void apply_to_sim(struct source *source, const struct control_output *output)
{
    struct sim_source *sim = (struct sim_source *)source;
    const struct protection_verdict *verdict = &output->monitor.protection;
    sim->limits = (struct sim_rental_limits){
        .speed_cap_kmh = output->capped_by == CAP_NONE ? NAN : output->drive.cap_kmh,
        .discharge_max_a = output->limits.discharge_a,
        .charge_max_a = sim->rental.phase == SIM_RENTAL_CHARGING ? output->limits.charge_a : output->limits.regen_a,
        .discharge_blocked = !verdict->discharge_allowed,
        .charge_blocked = !verdict->charge_allowed,
        .bleeding = output->balancing,
    };
}

static void close_sim(struct source *source)
{
    free(source);
}

struct source *sim_source_open(const struct sim_source_options *options, const struct battery_type *type, float speed,
                               struct playback_mark *mark)
{
    int64_t from_utc_ms = clock_utc_ms() - llround((double)options->history_h * MS_PER_HOUR);
    if (strcmp(mark->identity, IDENTITY) == 0 && mark->reported_utc_ms + MS_PER_SECOND > from_utc_ms)
        from_utc_ms = time_earlier(mark->reported_utc_ms, clock_utc_ms()) + MS_PER_SECOND;
    *mark = (struct playback_mark){IDENTITY, from_utc_ms, from_utc_ms - 1};

    struct sim_source *sim = memory_new(1, sizeof *sim);
    sim->source = (struct source){
        .poll = poll_sim, .apply = apply_to_sim, .close = close_sim, .can_wait = true, .is_simulated = true};
    sim_rental_init(&sim->rental, type, &options->rental);
    sim->limits = sim_rental_unlimited;
    sim->next_utc_ms = from_utc_ms;
    sim->step_ms = MS_PER_SECOND;
    playback_begin(&sim->playback, from_utc_ms, speed);
    return &sim->source;
}
