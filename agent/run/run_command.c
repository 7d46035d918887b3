#include "agent/run/agent.h"
#include "agent/run/commands.h"
#include "agent/run/watchdog.h"
#include "common/base/logging.h"
#include "common/base/stop.h"

int run_command(struct invocation *call)
{
    char path[PATH_SIZE] = "";
    struct source_choice source = {0};
    float speed = 1;
    struct log_options log = {0};
    enum current_sampling sampling = SAMPLING_INFERRED;
    struct log_flags log_flags;
    log_flags_init(&log_flags, &log);
    const struct setting flags[] = {
        {"config", "FILE", "the agent.conf from 'ampherd-server enroll'", SETTING_PATH(path), .required = true},
        {"source", "SOURCE", "in place of the config's: " SOURCE_CHOICES, SETTING_CUSTOM(source_choice_parse, &source)},
        {"speed", "X", "play a log at X times real time; 0 is flat out (default 1)", SETTING_NUMBER(speed, 0, 1e6)},
        {"current-sampling", "HOW", CURRENT_SAMPLING_HELP, SETTING_CHOICE(sampling, current_sampling_names)},
        {SETTINGS_FROM(log_flags.rows)},
        {0},
    };
    if (!command_parse(call, flags))
        return call->status;

    struct agent_config config;
    struct error err;
    if (!agent_config_read(path, &config, &err))
        return command_failed(call, &err);
    if (source.is_given)
        config.source = source;
    config.speed = speed;
    config.log = log;
    config.current_sampling = sampling;

    stop_on_signals();
    log_write_behind();
    struct agent *agent = agent_open(&config, &err);
    bool done = false;
    if (agent) {
        watchdog_start();
        done = agent_run(agent, &err);
        watchdog_stop();
    }
    agent_close(agent);
    log_flush();
    return done ? EXIT_DONE : command_failed(call, &err);
}
