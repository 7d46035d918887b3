#include "agent/sim/cli/fleet_command.h"

#include "agent/run/agent.h"
#include "common/base/logging.h"
#include "common/base/memory.h"
#include "common/base/stop.h"

#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#define MEMBER_NICENESS 10
#define WORN_HEALTH 0.75

struct fleet_options {
    float history_h, speed, parked_min;
    float lat, lon, ambient_c;
    int worn, overheating;
};

struct member {
    struct agent *agent;
    pthread_t thread;
};

static void *run_member(void *context)
{
    /* Catching up takes all the processor that it can get, which must not starve a server on the same machine. */
    setpriority(PRIO_PROCESS, (id_t)gettid(), MEMBER_NICENESS);
    struct error err;
    if (!agent_run(context, &err))
        log_error("%s", err.message);
    agent_close(context);
    return NULL;
}

/* The first vehicles of the list get the worn packs, and the last the overheating banks. */
static void configure_vehicle(struct agent_config *config, const struct fleet_options *options, int place, int count)
{
    config->source.kind = SOURCE_SIM;
    config->speed = options->speed;
    config->sim.history_h = options->history_h;
    struct sim_rental_options *rental = &config->sim.rental;
    rental->lat = options->lat;
    rental->lon = options->lon;
    rental->ambient_c = options->ambient_c;
    rental->mean_parked_s = options->parked_min * 60.0;
    if (place < options->worn)
        rental->health = WORN_HEALTH;
    if (place >= count - options->overheating) {
        rental->overheating_bank = config->type.series / 2;
        rental->overheating_after_s += options->history_h * 3600.0;
    }
}

/* The simulation is seeded, so this one has the same packs as the agent's. */
static void log_true_health(const struct agent_config *config)
{
    AUTO_FREE struct sim_rental *rental = memory_new(1, sizeof *rental);
    sim_rental_init(rental, &config->type, &config->sim.rental);
    for (int swaps = 0; swaps < SIM_RENTAL_PACKS; swaps++) {
        char serial[ID_SIZE];
        sim_rental_serial(rental, swaps, serial);
        log_info("pack %s starts at a true health of %.1f %%", serial,
                 sim_pack_tested_soh_pct(swaps == 0 ? &rental->pack : &rental->spare));
    }
}

static bool start_member(struct member *member, const struct agent_config *config, struct error *err)
{
    member->agent = agent_open(config, err);
    if (!member->agent)
        return false;
    if (pthread_create(&member->thread, NULL, run_member, member->agent) == 0)
        return true;
    agent_close(member->agent);
    return error_set(err, "cannot start a thread");
}

static void allow_many_files(void)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
}

static int run_fleet(const struct invocation *call, const struct fleet_options *options)
{
    AUTO_FREE struct member *members = memory_new((size_t)call->word_count, sizeof *members);
    struct error err;
    int started = 0;
    for (; started < call->word_count; started++) {
        struct agent_config config;
        if (!agent_config_read(call->words[started], &config, &err))
            break;
        configure_vehicle(&config, options, started, call->word_count);
        log_true_health(&config);
        if (!start_member(&members[started], &config, &err))
            break;
    }
    if (started == call->word_count)
        log_info("%d simulated vehicles are running", started);
    else
        stop_request();
    for (int i = 0; i < started; i++)
        pthread_join(members[i].thread, NULL);
    return started == call->word_count ? EXIT_DONE : command_failed(call, &err);
}

int fleet_command(struct invocation *call)
{
    struct fleet_options options = {
        .parked_min = (float)sim_rental_typical.mean_parked_s / 60,
        .lat = (float)sim_rental_typical.lat,
        .lon = (float)sim_rental_typical.lon,
        .ambient_c = (float)sim_rental_typical.ambient_c,
    };
    const struct setting flags[] = {
        {"history-h", "H", "start this many hours ago and catch up (default 0)",
         SETTING_NUMBER(options.history_h, 0, 24 * 90)},
        {"speed", "X", "catch up at X times real time (default 0: no limit)", SETTING_NUMBER(options.speed, 0, 1e6)},
        {"parked-min", "M", "the mean wait between rides (default 20)", SETTING_NUMBER(options.parked_min, 0, 1e5)},
        {"lat", "DEGREES", "the latitude of the town's centre", SETTING_NUMBER(options.lat, -80, 80)},
        {"lon", "DEGREES", "the longitude of the town's centre", SETTING_NUMBER(options.lon, -179, 179)},
        {"ambient-c", "C", "the day's mean temperature", SETTING_NUMBER(options.ambient_c, -30, 50)},
        {"worn", "N", "the first N vehicles have worn-out packs", SETTING_INTEGER(options.worn, 0, FLEET_MAX_VEHICLES)},
        {"overheating", "N", "a bank overheats on the last N, once they have caught up",
         SETTING_INTEGER(options.overheating, 0, FLEET_MAX_VEHICLES)},
        {0},
    };
    if (!command_parse(call, flags))
        return call->status;
    allow_many_files();
    stop_on_signals();
    return run_fleet(call, &options);
}
