#include "agent/sim/load/load_command.h"

#include "agent/run/config.h"
#include "agent/sim/load/load_worker.h"
#include "common/base/clock.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/stop.h"

#include <inttypes.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    CONNECTIONS_PER_PROCESS = 100, /* Paho serves all of a process's connections from one thread, and slows with each */
    WATCH_MS = 20,
};

/* A process, and what it leaves in shared memory. */
struct child {
    pid_t process;
    struct error err;
    struct load_stats stats;
};

struct load {
    struct load_plan plan;
    char *const *config_paths;
    int vehicle_count, child_count;
    struct recording *recording;
    struct child *children;
};

static void start_child(const struct load *load, int place)
{
    struct child *child = &load->children[place];
    pid_t process = fork();
    if (process < 0)
        error_set_errno(&child->err, "cannot start a process");
    if (process != 0) {
        child->process = process;
        return;
    }
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    int first = load->vehicle_count * place / load->child_count;
    int end = load->vehicle_count * (place + 1) / load->child_count;
    _exit(load_worker_run(&load->plan, load->config_paths + first, end - first, load->recording, &child->stats,
                          &child->err)
              ? EXIT_DONE
              : EXIT_FAILED);
}

/* False if it still runs. One that failed stops the others. */
static bool has_ended(struct child *child)
{
    int status = 0;
    if (child->process > 0 && waitpid(child->process, &status, WNOHANG) == 0)
        return false;
    child->process = 0;
    if (status != 0 && !*child->err.message)
        error_set(&child->err, "one of its processes died");
    if (*child->err.message)
        stop_request();
    return true;
}

static void await_children(const struct load *load)
{
    bool signalled = false;
    for (int running = load->child_count; running > 0; clock_sleep_ms(WATCH_MS)) {
        bool must_signal = stop_requested() && !signalled;
        signalled |= must_signal;
        running = 0;
        for (struct child *child = load->children; child < load->children + load->child_count; child++) {
            running += !has_ended(child);
            if (must_signal && child->process > 0)
                kill(child->process, SIGTERM);
        }
    }
}

static double latency_ms(const struct load_stats *stats, double child)
{
    int64_t count = 0, below = 0;
    for (int ms = 0; ms < LATENCY_BUCKETS; ms++)
        count += stats->latencies[ms];
    for (int ms = 0; count > 0 && ms < LATENCY_BUCKETS; ms++) {
        below += stats->latencies[ms];
        if ((double)below >= child * (double)count)
            return ms;
    }
    return NAN;
}

static bool print_outcome(const struct load *load, int64_t took_ms, struct error *err)
{
    AUTO_FREE struct load_stats *sum = memory_new(1, sizeof *sum);
    for (const struct child *child = load->children; child < load->children + load->child_count; child++) {
        if (*child->err.message)
            return error_set(err, "%s", child->err.message);
        sum->made += child->stats.made;
        sum->sent += child->stats.sent;
        sum->stored += child->stats.stored;
        sum->refused += child->stats.refused;
        for (int ms = 0; ms < LATENCY_BUCKETS; ms++)
            sum->latencies[ms] += child->stats.latencies[ms];
    }
    AUTO_JSON json_object *outcome = json_object_new_object();
    json_set_integer(outcome, "vehicles", load->vehicle_count);
    json_set_number(outcome, "took_s", (double)took_ms / MS_PER_SECOND, 1);
    json_set_integer(outcome, "reports", sum->made);
    json_set_integer(outcome, "sent", sum->sent);
    json_set_integer(outcome, "stored", sum->stored);
    json_set_integer(outcome, "refused", sum->refused);
    json_set_number(outcome, "ack_p50_ms", latency_ms(sum, 0.5), 0);
    json_set_number(outcome, "ack_p99_ms", latency_ms(sum, 0.99), 0);
    puts(json_text(outcome));
    return sum->stored == sum->made ||
           error_set(err, "%" PRId64 " reports were not acknowledged as stored; the server's log may say why",
                     sum->made - sum->stored);
}

static bool run_load(struct load *load, struct error *err)
{
    load->child_count =
        load->plan.shared ? 1 : (load->vehicle_count + CONNECTIONS_PER_PROCESS - 1) / CONNECTIONS_PER_PROCESS;
    size_t size = (size_t)load->child_count * sizeof *load->children;
    load->children = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (load->children == MAP_FAILED)
        return error_set_errno(err, "cannot start");
    stop_on_signals();
    int64_t start_ms = clock_monotonic_ms();
    for (int place = 0; place < load->child_count; place++)
        start_child(load, place);
    await_children(load);
    bool whole = print_outcome(load, clock_monotonic_ms() - start_ms, err);
    munmap(load->children, size);
    return whole;
}

int load_command(struct invocation *call)
{
    struct load load = {.plan = {.every_s = RECORDED_SAMPLES, .seconds = 60, .wait_s = 60}};
    char cert_path[PATH_SIZE] = "", key_path[PATH_SIZE] = "";
    const struct setting flags[] = {
        {"every-s", "S", "seconds between a vehicle's reports (default 10); 0 is as fast as they are acknowledged",
         SETTING_NUMBER(load.plan.every_s, 0, 86400)},
        {"for-s", "S", "how long to make reports (default 60)", SETTING_NUMBER(load.plan.seconds, 0, 7 * 86400)},
        {"wait-s", "S", "how long to wait for the last acknowledgements (default 60)",
         SETTING_NUMBER(load.plan.wait_s, 0, 86400)},
        {"backlog", "N", "each vehicle starts with this many old reports",
         SETTING_INTEGER(load.plan.backlog, 0, 10000)},
        {"ack-each", "", "every report asks for its own acknowledgement, not one in six",
         SETTING_FLAG(load.plan.asks_each)},
        {"cert", "FILE", "share one connection among all vehicles, using this spare server certificate",
         SETTING_PATH(cert_path)},
        {"key", "FILE", "that certificate's key", SETTING_PATH(key_path)},
        {0},
    };
    if (!command_parse(call, flags))
        return call->status;
    if (!*cert_path != !*key_path)
        return command_misused(call, "--cert and --key go together");

    struct error err;
    struct agent_config first;
    if (!agent_config_read(call->words[0], &first, &err))
        return command_failed(call, &err);
    STRING_COPY(first.broker.cert_path, cert_path);
    STRING_COPY(first.broker.key_path, key_path);
    load.plan.shared = *cert_path ? &first.broker : NULL;
    load.config_paths = call->words;
    load.vehicle_count = call->word_count;
    load.recording = recording_make(&first.type, &err);
    if (!load.recording)
        return command_failed(call, &err);
    bool whole = run_load(&load, &err);
    recording_free(load.recording);
    return whole ? EXIT_DONE : command_failed(call, &err);
}
