#include "agent/devices/devices_source.h"

#include "agent/devices/inputs.h"
#include "agent/devices/outputs.h"
#include "agent/devices/realtime.h"
#include "common/base/clock.h"
#include "common/base/logging.h"
#include "common/base/memory.h"

#include <stdlib.h>

#define RELEASED_BELOW 0.05f
#define LIGHTEST_BRAKE 0.04f /* almost no braking, but it ends cruise */

enum {
    DEVICES_MAX = 3 + WIRE_GROUP_COUNT,
    WATCH_PERIOD_MS = 250,
    LIMIT_PERIOD_MS = 100,
    DRIVE_PERIOD_MS = 20,
    LEVER_GLITCH_MS = 1000,
    CLOCK_SLACK_MS = 2000, /* a receiver's time arrives up to a second late */
};

struct devices {
    struct source source;
    struct devices_config config;
    struct device_thread *threads[DEVICES_MAX];
    int count, wired_count; /* Linux's inputs and outputs come first */

    int period_ms;
    bool has_started;
    int64_t due_ms, now_ms;
    struct condition_tracker tracker;
    bool charger_present, charger_input_failed;
    bool throttle_is_armed;
    int64_t levers_ms; /* when they last worked */
    bool has_gps_time;
    int64_t gps_offset_ms; /* from the monotonic clock */
};

static void fill(float *value, float offered)
{
    if (isnan(*value))
        *value = offered;
}

static void merge_input(struct control_input *input, const struct control_input *offered)
{
    fill(&input->monitor.reading.current_a, offered->monitor.reading.current_a);
    fill(&input->monitor.reading.voltage_v, offered->monitor.reading.voltage_v);
    fill(&input->monitor.reading.speed_kmh, offered->monitor.reading.speed_kmh);
    for (int bank = 0; bank < BANKS_MAX; bank++) {
        fill(&input->monitor.reading.bank_v[bank], offered->monitor.reading.bank_v[bank]);
        fill(&input->monitor.reading.bank_temp_c[bank], offered->monitor.reading.bank_temp_c[bank]);
    }
    fill(&input->throttle, offered->throttle);
    fill(&input->brake, offered->brake);
    fill(&input->motor_duty, offered->motor_duty);
    input->monitor.banks_come_and_go |= offered->monitor.banks_come_and_go;
    input->cruise_button |= offered->cruise_button;
    input->charger.present |= offered->charger.present;
    input->charger.is_unknown |= offered->charger.is_unknown;
    for (int i = 0; i < CHANNELS_MAX; i++) {
        fill(&input->charger.channels[i].voltage_v, offered->charger.channels[i].voltage_v);
        fill(&input->charger.channels[i].charge_a, offered->charger.channels[i].charge_a);
        fill(&input->charger.channels[i].temp_c, offered->charger.channels[i].temp_c);
    }
}

static void merge(struct observation *observation, const struct observation *seen)
{
    merge_input(&observation->input, &seen->input);
    fill(&observation->odometer_km, seen->odometer_km);
    fill(&observation->controller_temp_c, seen->controller_temp_c);
    fill(&observation->motor_temp_c, seen->motor_temp_c);
    if (!isnan(seen->lat)) {
        observation->lat = seen->lat;
        observation->lon = seen->lon;
    }
    if (*seen->pack_id)
        STRING_COPY(observation->pack_id, seen->pack_id);
    observation->pack_swapped |= seen->pack_swapped;
    for (enum event_kind kind = CONDITION_FIRST; kind <= CONDITION_LAST; kind++) {
        if (conditions_cause(&seen->conditions, kind))
            conditions_set(&observation->conditions, kind, "%s", conditions_cause(&seen->conditions, kind));
    }
}

/* The vehicle must not set off with the throttle held open because the agent started, a lever's sensor recovered or a
 * trip cleared. Nor may cruise continue with a brake that cannot be read. */
static void guard_levers(struct devices *devices, struct control_input *input)
{
    if (isinf(input->throttle) || isinf(input->brake)) {
        devices->throttle_is_armed &= devices->now_ms - devices->levers_ms < LEVER_GLITCH_MS;
        input->throttle = NAN;
        input->brake = isfinite(input->brake) ? fmaxf(input->brake, LIGHTEST_BRAKE) : LIGHTEST_BRAKE;
        return;
    }
    devices->levers_ms = devices->now_ms;
    devices->throttle_is_armed |= input->throttle < RELEASED_BELOW;
    if (!devices->throttle_is_armed)
        input->throttle = NAN;
}

/* A lost reading must not count as unplugging: that would clear the charger's alarms, and its return would release the
 * latch. */
static void follow_charger(struct devices *devices, struct observation *observation)
{
    struct charger_input *charger = &observation->input.charger;
    if (charger->is_unknown)
        charger->present = devices->charger_present;
    devices->charger_present = charger->present;
    devices->charger_input_failed =
        charger->is_unknown && conditions_cause(&observation->conditions, EVENT_INPUT_FAULT);
}

/* The receiver's time is kept through a tunnel, and moves only when it is clearly off, so that samples do not jitter.
 */
static void follow_gps_time(struct devices *devices, const struct observation *seen)
{
    int64_t offset_ms = seen->utc_ms - seen->monotonic_ms;
    if (seen->utc_ms != 0 && (!devices->has_gps_time || llabs(offset_ms - devices->gps_offset_ms) > CLOCK_SLACK_MS)) {
        devices->gps_offset_ms = offset_ms;
        devices->has_gps_time = true;
    }
}

static int64_t utc_ms(const struct devices *devices)
{
    int64_t system_ms = clock_utc_ms(), gps_ms = devices->now_ms + devices->gps_offset_ms;
    return devices->has_gps_time && llabs(gps_ms - system_ms) > CLOCK_SLACK_MS ? gps_ms : system_ms;
}

static void emit_conditions(struct devices *devices, struct observation *observation)
{
    const struct conditions *now = &observation->conditions;
    enum event_kind measurer = devices->config.board.kind != BOARD_NONE ? EVENT_BOARD_FAULT : EVENT_CONTROLLER_FAULT;
    if (conditions_cause(now, measurer) || conditions_cause(now, EVENT_INPUT_FAULT))
        condition_tracker_note_device_fault(&devices->tracker, devices->now_ms);
    observation->event_count =
        condition_tracker_step(&devices->tracker, now, devices->now_ms, observation->events, OBSERVATION_MAX_EVENTS);
    observation->conditions = devices->tracker.reported;
    devices->source.suppressed = devices->tracker.suppressed;
}

/* A first step with no readings would switch a healthy pack off. */
static bool all_are_ready(struct devices *devices)
{
    for (int i = 0; i < devices->count; i++) {
        if (!device_is_ready(devices->threads[i], devices->now_ms))
            return false;
    }
    return true;
}

/* Only the loop runs at real-time priority, not start-up or shutdown. */
static void start_loop(struct devices *devices)
{
    devices->has_started = true;
    if (devices->period_ms == DRIVE_PERIOD_MS && !realtime_enable(REALTIME_LOOP))
        log_warning("real-time priority is not allowed, so other programs can delay the control loop; "
                    "raise LimitRTPRIO, or ulimit -r, to %d",
                    REALTIME_LOOP);
}

static enum source_result poll_devices(struct source *source, struct observation *observation, int64_t *wait_ms,
                                       struct error *err)
{
    (void)err;
    struct devices *devices = (struct devices *)source;
    devices->now_ms = clock_monotonic_ms();
    if (!devices->has_started && all_are_ready(devices))
        start_loop(devices);
    *wait_ms = devices->has_started ? devices->due_ms - devices->now_ms : DRIVE_PERIOD_MS;
    if (*wait_ms > 0)
        return SOURCE_WAITING;
    /* Keeps a fixed period, but does not catch up on missed steps. */
    devices->due_ms += devices->period_ms;
    if (devices->due_ms <= devices->now_ms)
        devices->due_ms = devices->now_ms + devices->period_ms;

    for (int i = 0; i < devices->count; i++) {
        struct observation seen;
        device_take(devices->threads[i], devices->now_ms, &seen);
        if (i >= devices->wired_count && devices->config.wiring.counts[WIRE_CHARGER_PRESENT])
            seen.input.charger.present = seen.input.charger.is_unknown = false;
        merge(observation, &seen);
        follow_gps_time(devices, &seen);
    }
    observation->monotonic_ms = devices->now_ms;
    observation->utc_ms = utc_ms(devices);
    follow_charger(devices, observation);
    guard_levers(devices, &observation->input);
    emit_conditions(devices, observation);
    return SOURCE_OBSERVED;
}

static void apply_to_devices(struct source *source, const struct control_output *output)
{
    struct devices *devices = (struct devices *)source;
    devices->throttle_is_armed &= output->monitor.protection.discharge_allowed;
    struct decisions decisions = {*output, devices->charger_present, devices->charger_input_failed};
    for (int i = 0; i < devices->count; i++)
        device_send_decisions(devices->threads[i], &decisions);
}

static bool suppresses(struct source *source, const struct event *event)
{
    struct devices *devices = (struct devices *)source;
    bool suppressed = condition_tracker_suppresses(&devices->tracker, event, devices->now_ms);
    source->suppressed = devices->tracker.suppressed;
    return suppressed;
}

static void close_devices(struct source *source)
{
    struct devices *devices = (struct devices *)source;
    for (int i = 0; i < devices->count; i++)
        device_request_stop(devices->threads[i]);
    if (devices->period_ms == DRIVE_PERIOD_MS)
        realtime_disable();
    for (int i = 0; i < devices->count; i++)
        device_await_stop(devices->threads[i]);
    free(devices);
}

static int period_ms_of(const struct devices_config *config)
{
    if (config->controller.mode == VESC_DRIVE || config->charger.channels > 0)
        return DRIVE_PERIOD_MS;
    bool has_switches = config->outputs_enabled && wiring_list(&config->wiring, WIRES_OF_POWER, NULL) > 0;
    return config->controller.mode == VESC_LIMIT || has_switches ? LIMIT_PERIOD_MS : WATCH_PERIOD_MS;
}

static bool add(struct devices *devices, struct device *device, struct error *err)
{
    struct device_thread *thread = device_start(device, err);
    if (thread)
        devices->threads[devices->count++] = thread;
    return thread != NULL;
}

static bool add_wired(struct devices *devices, enum wire_group group, struct error *err)
{
    const struct devices_config *config = &devices->config;
    if (wiring_list(&config->wiring, group, NULL) == 0)
        return true;
    if (group >= WIRES_OF_POWER && !config->outputs_enabled) {
        log_info("the %s are left alone, since outputs.enabled is not set",
                 group == WIRES_OF_POWER ? "switches" : "lights");
        return true;
    }
    struct device *device = group < WIRES_OF_POWER ? inputs_open(&config->wiring, group, devices->period_ms)
                                                   : outputs_open(&config->wiring, group, config->pwm_hz);
    device->is_realtime = devices->period_ms == DRIVE_PERIOD_MS && group != WIRES_OF_TEMPS && group != WIRES_OF_LIGHTS;
    return add(devices, device, err);
}

static bool add_all(struct devices *devices, int series, struct error *err)
{
    const struct devices_config *config = &devices->config;
    for (enum wire_group group = 0; group < WIRE_GROUP_COUNT; group++) {
        if (!add_wired(devices, group, err))
            return false;
    }
    devices->wired_count = devices->count;

    /* The drive law must never use a receiver's speed, which is a second old. */
    bool has_controller = *config->controller.port;
    return (config->board.kind == BOARD_NONE || add(devices, &board_open(&config->board, series)->device, err)) &&
           (!has_controller || add(devices, vesc_open(&config->controller), err)) &&
           (!*config->position.host || add(devices, gpsd_open(&config->position, !has_controller), err));
}

struct source *devices_source_open(const struct devices_config *config, const struct battery_type *type,
                                   const struct conditions *active, struct error *err)
{
    if (!devices_config_names_any(config)) {
        error_set(err, "the config names no device; 'ampherd-agent probe PORT' prints the lines to add");
        return NULL;
    }
    struct devices *devices = memory_new(1, sizeof *devices);
    devices->source = (struct source){
        .poll = poll_devices, .apply = apply_to_devices, .suppresses = suppresses, .close = close_devices};
    devices->config = *config;
    devices->period_ms = period_ms_of(config);
    condition_tracker_init(&devices->tracker, active, clock_monotonic_ms());
    if (add_all(devices, type->series, err))
        return &devices->source;
    close_devices(&devices->source);
    return NULL;
}
