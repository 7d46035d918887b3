#include "agent/sim/emulator/emulate_command.h"

#include "agent/run/config.h"
#include "agent/sim/emulator/script.h"
#include "common/base/json.h"
#include "common/base/stop.h"

#include <math.h>
#include <poll.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define LONGEST_STEP_S 1.0
#define TRUTH_PERIOD_S 0.1

enum {
    PORTS_MAX = 3,
    SENDING_TICK_MS = 8,
    IDLE_TICK_MS = 50,
    TYPED_MAX_BYTES = 1024,
};

static const char *const board_names[] = {"none", "jbd", "daly", "m365", NULL};
static const struct emulator *const boards[] = {NULL, &jbd_emulator, &daly_emulator, &m365_emulator};

struct session {
    struct emulation emulation;
    struct emulated_port ports[PORTS_MAX + 1];
    int port_count;
    int input; /* -1 once it has ended */
    struct text typed;
    bool trace;
    double traced_s;
};

static double monotonic_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void print_trace(json_object *entry, double time_s)
{
    json_set_number(entry, "time_s", time_s, 6);
    puts(json_text(entry));
    fflush(stdout);
}

static void trace_received(const struct emulated_port *port, const struct text *received)
{
    AUTO_JSON json_object *entry = json_object_new_object();
    AUTO_TEXT struct text hex = {0};
    for (size_t i = 0; i < received->length; i++)
        text_printf(&hex, "%02x", (uint8_t)received->data[i]);
    json_set_string(entry, port->role, hex.data);
    print_trace(entry, port->emulation->time_s);
}

static void trace_truth(const struct emulation *emulation)
{
    AUTO_JSON json_object *entry = json_object_new_object();
    float bank_v[BANKS_MAX];
    for (int bank = 0; bank < emulation->pack.type.series; bank++)
        bank_v[bank] = (float)emulation->pack.banks[bank].voltage_v;
    json_set_number(entry, "speed_kmh", emulation->scooter.speed_kmh, 2);
    json_set_number(entry, "distance_km", emulation->scooter.distance_km, 4);
    json_set_number(entry, "motor_a", emulation->scooter.motor_a, 2);
    json_set_number(entry, "current_a", emulation->pack.current_a, 2);
    json_set_number(entry, "voltage_v", emulation->pack.voltage_v, 2);
    json_set(entry, "bank_v", json_floats(bank_v, (size_t)emulation->pack.type.series, 3));
    json_set_bool(entry, "charge_on", !emulation->charge_blocked);
    json_set_bool(entry, "discharge_on", !emulation->discharge_blocked);
    json_set_number(entry, "cap_kmh", emulation->cap_kmh, 2);
    json_set_number(entry, "max_battery_a", emulation->battery_max_a, 2);
    print_trace(entry, emulation->time_s);
}

static void read_input(struct session *session)
{
    char bytes[256];
    ssize_t count = read(session->input, bytes, sizeof bytes);
    if (count <= 0)
        session->input = -1;
    for (ssize_t i = 0; i < count; i++) {
        struct error err;
        if (bytes[i] != '\n') {
            text_add_bytes(&session->typed, &bytes[i], 1);
            continue;
        }
        if (session->typed.overflowed)
            fprintf(stderr, "a line may have at most %d bytes\n", TYPED_MAX_BYTES);
        else if (session->typed.length &&
                 !script_execute(session->typed.data, &session->emulation, session->ports, &err))
            fprintf(stderr, "%s\n", err.message);
        text_clear(&session->typed);
    }
}

/* Returns whether something has been typed. */
static bool await_work(const struct session *session)
{
    struct pollfd waits[PORTS_MAX + 1] = {{.fd = session->input, .events = POLLIN}};
    bool sending = false;
    for (int i = 0; i < session->port_count; i++) {
        waits[i + 1] = (struct pollfd){.fd = session->ports[i].master, .events = POLLIN};
        sending |= session->ports[i].unsent.length > 0;
    }
    poll(waits, (nfds_t)session->port_count + 1, sending ? SENDING_TICK_MS : IDLE_TICK_MS);
    return waits[0].revents != 0;
}

static void run_session(struct session *session)
{
    struct emulation *emulation = &session->emulation;
    double began_s = monotonic_s();
    while (!stop_requested()) {
        bool typed = await_work(session);
        emulation_step(emulation, fmin(fmax(monotonic_s() - began_s - emulation->time_s, 0), LONGEST_STEP_S));
        if (typed)
            read_input(session);
        for (struct emulated_port *port = session->ports; port->emulator; port++) {
            AUTO_TEXT struct text received = {0};
            port_serve(port, &received);
            if (session->trace && received.length)
                trace_received(port, &received);
        }
        if (session->trace && emulation->time_s - session->traced_s >= TRUTH_PERIOD_S) {
            trace_truth(emulation);
            session->traced_s = emulation->time_s;
        }
    }
}

static bool add_port(struct session *session, const char *directory, const char *role, const struct emulator *emulator,
                     struct error *err)
{
    if (!emulator)
        return true;
    struct emulated_port *port = &session->ports[session->port_count++];
    *port = (struct emulated_port){.role = role, .emulator = emulator, .emulation = &session->emulation, .master = -1};
    if (!path_join(port->link, directory, role, err) || !port_plug(port, err))
        return false;
    fprintf(stderr, "The %s (%s) is at %s\n", role, emulator->name, port->link);
    return true;
}

static bool read_type(const char *config_path, struct battery_type *type, struct error *err)
{
    struct agent_config config = {.type = sim_vehicle_preset(SIM_KICK_SCOOTER).battery};
    if (*config_path && !agent_config_read(config_path, &config, err))
        return false;
    *type = config.type;
    return true;
}

int emulate_command(struct invocation *call)
{
    struct session session = {.input = STDIN_FILENO, .typed.limit = TYPED_MAX_BYTES};
    struct emulation *emulation = &session.emulation;
    char directory[PATH_SIZE] = "", config[PATH_SIZE] = "";
    unsigned board = 1;
    bool controller = false, receiver = false;
    float soc_pct = 70, temp_c = 25;
    const struct setting flags[] = {
        {"dir", "DIR", "where to put the links board, controller and receiver", SETTING_PATH(directory),
         .required = true},
        {"board", "KIND", "jbd (the default), daly, m365 or none", SETTING_CHOICE(board, board_names)},
        {"controller", "", "add a VESC", SETTING_FLAG(controller)},
        {"levers-only", "", "the VESC reads its throttle but does not act on it, as drive mode needs",
         SETTING_FLAG(emulation->levers_only)},
        {"receiver", "", "add a satellite receiver, for gpsd", SETTING_FLAG(receiver)},
        {"config", "FILE", "take the battery from this agent.conf (default: 10 x 4 NMC cells)", SETTING_PATH(config)},
        {"soc-pct", "X", "the charge at the start (default 70)", SETTING_NUMBER(soc_pct, 0, 100)},
        {"temp-c", "X", "the temperature at the start (default 25)", SETTING_NUMBER(temp_c, -40, 100)},
        {"quirk", "NAME,...", "turn on these device quirks from the start",
         SETTING_CUSTOM(script_parse_quirks, emulation)},
        {"trace", "", "print the bytes that devices receive, and the true state, as JSON lines",
         SETTING_FLAG(session.trace)},
        {0},
    };
    if (!command_parse(call, flags))
        return call->status;

    struct error err;
    struct battery_type type;
    stop_on_signals();
    bool ready = read_type(config, &type, &err) && directory_create(directory, 0755, &err) &&
                 add_port(&session, directory, "board", boards[board], &err) &&
                 add_port(&session, directory, "controller", controller ? &vesc_emulator : NULL, &err) &&
                 add_port(&session, directory, "receiver", receiver ? &receiver_emulator : NULL, &err);
    if (ready) {
        fprintf(stderr, "Type 'throttle 0.5' to ride, 'help' for more, and Ctrl-C to stop.\n");
        emulation_init(emulation, &type, soc_pct / 100, temp_c);
        run_session(&session);
    }
    for (struct emulated_port *port = session.ports; port->emulator; port++)
        port_unplug(port);
    text_free(&session.typed);
    return ready ? EXIT_DONE : command_failed(call, &err);
}
