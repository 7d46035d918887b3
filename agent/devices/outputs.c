#include "agent/devices/outputs.h"

#include "agent/devices/sysfs.h"
#include "common/base/clock.h"
#include "common/base/memory.h"

#define NS_PER_SECOND 1000000000L

enum {
    LOOP_TIMEOUT_MS = 1000, /* without a decision from the control loop */
    REASSERT_MS = 1000,     /* so that a wire that has gone is noticed though its level never changes */
};

struct output {
    struct wire wire;
    bool is_ready;
    struct sysfs_path folder;
    const char *file;
    long full_scale, written;
};

struct outputs {
    struct device device;
    long period_ns;
    int64_t asserted_ms;
    int count;
    struct output items[];
};

static long count_for(const struct output *output, float level)
{
    return lround((double)(output->wire.active_low ? 1 - level : level) * (double)output->full_scale);
}

/* The kernel refuses a period below the duty, and any duty while there is no period. */
static bool prepare_pwm(struct output *output, long period_ns, struct error *err)
{
    output->file = "duty_cycle";
    output->full_scale = period_ns;
    sysfs_write(&output->folder, "enable", "0", err);
    sysfs_write(&output->folder, output->file, "0", err);
    return sysfs_write_number(&output->folder, "period", period_ns, err) &&
           sysfs_write_number(&output->folder, output->file, count_for(output, 0), err) &&
           sysfs_write(&output->folder, "enable", "1", err);
}

/* "low" and "high" make it an output at that level, with no glitch. */
static bool prepare_gpio(struct output *output, struct error *err)
{
    output->file = "value";
    output->full_scale = 1;
    return sysfs_write(&output->folder, "active_low", "0", err) &&
           sysfs_write(&output->folder, "direction", output->wire.active_low ? "high" : "low", err);
}

static bool prepare_led(struct output *output, struct error *err)
{
    struct sysfs_path max = sysfs_join(&output->folder, "max_brightness");
    double brightness;
    if (!sysfs_read(&max, &brightness, err))
        return false;
    output->file = "brightness";
    output->full_scale = lround(fmin(fmax(brightness, 1), INT32_MAX));
    sysfs_write(&output->folder, "trigger", "none", err); /* a kernel without triggers has no such file */
    return true;
}

static bool prepare(struct output *output, long period_ns, struct error *err)
{
    output->written = -1;
    if (!sysfs_find(output->wire.path, &output->folder, err))
        return false;
    if (output->wire.role == WIRE_CHANNEL_PWM)
        return prepare_pwm(output, period_ns, err);
    return sysfs_is_numbered(output->folder.text, "gpio") ? prepare_gpio(output, err) : prepare_led(output, err);
}

/* From 0 to 1. */
static float level_of(const struct wire *wire, const struct decisions *decisions)
{
    const struct control_output *output = &decisions->output;
    const struct protection_verdict *verdict = &output->monitor.protection;
    switch (wire->role) {
    case WIRE_CONTACTOR:
        if (decisions->charger_input_failed)
            return verdict->charge_allowed && verdict->discharge_allowed;
        return decisions->charger_present ? verdict->charge_allowed : verdict->discharge_allowed;
    case WIRE_CHARGE_SWITCH:
        return verdict->charge_allowed;
    case WIRE_DISCHARGE_SWITCH:
        return verdict->discharge_allowed;
    case WIRE_BALANCING:
        return (float)(output->balancing >> wire->place & 1);
    case WIRE_CHANNEL_PWM:
        return output->channels[wire->place].duty;
    case WIRE_RED_LIGHTS:
        return output->lights.banks[wire->place] >= LIGHT_RED;
    case WIRE_YELLOW_LIGHTS:
        return output->lights.banks[wire->place] >= LIGHT_YELLOW;
    case WIRE_GREEN_LIGHTS:
        return output->lights.banks[wire->place] >= LIGHT_GREEN;
    case WIRE_THERMAL_LIGHT:
        return output->lights.thermal;
    default:
        return 0;
    }
}

static bool set_level(struct output *output, float level, bool even_if_unchanged, struct error *err)
{
    long count = count_for(output, level);
    if (count == output->written && !even_if_unchanged)
        return true;
    output->written = count;
    return sysfs_write_number(&output->folder, output->file, count, err);
}

/* Goes on past a wire that fails. With no decisions, everything is off. */
static bool set_all(struct outputs *outputs, const struct decisions *decisions, bool even_if_unchanged,
                    struct error *err)
{
    bool all_set = true;
    for (struct output *output = outputs->items; output < outputs->items + outputs->count; output++) {
        struct error last_error;
        output->is_ready =
            (output->is_ready || prepare(output, outputs->period_ns, &last_error)) &&
            set_level(output, decisions ? level_of(&output->wire, decisions) : 0, even_if_unchanged, &last_error);
        if (!output->is_ready && all_set)
            all_set = error_set(err, "%s", last_error.message);
    }
    return all_set;
}

static bool all_are_ready(const struct outputs *outputs)
{
    for (int i = 0; i < outputs->count; i++) {
        if (!outputs->items[i].is_ready)
            return false;
    }
    return true;
}

static bool step(struct device *device, const struct decisions *decisions, struct observation *seen, struct error *err)
{
    (void)seen;
    struct outputs *outputs = (struct outputs *)device;
    int64_t now_ms = clock_monotonic_ms();
    bool reassert = now_ms - outputs->asserted_ms >= REASSERT_MS;
    if (reassert)
        outputs->asserted_ms = now_ms;
    if (decisions && all_are_ready(outputs) && set_all(outputs, decisions, reassert, err))
        return true;
    return set_all(outputs, NULL, reassert, err);
}

static void close_outputs(struct device *device)
{
    struct error err;
    set_all((struct outputs *)device, NULL, true, &err);
}

struct device *outputs_open(const struct wiring *wiring, enum wire_group group, int pwm_hz)
{
    int count = wiring_list(wiring, group, NULL);
    AUTO_FREE struct wire *wires = memory_new((size_t)count, sizeof *wires);
    wiring_list(wiring, group, wires);

    struct device device = {
        .fault = EVENT_OUTPUT_FAULT,
        .step = step,
        .close = close_outputs,
        .acts = true,
        .steps_on_decision = true,
        .period_ms = LOOP_TIMEOUT_MS,
        .stale_ms = 2 * LOOP_TIMEOUT_MS,
    };
    STRING_COPY(device.name, group == WIRES_OF_LIGHTS ? "lights" : "power outputs");
    struct outputs *outputs = device_new(sizeof *outputs + (size_t)count * sizeof *outputs->items, &device);
    outputs->period_ns = NS_PER_SECOND / pwm_hz;
    outputs->count = count;
    for (int i = 0; i < count; i++)
        outputs->items[i].wire = wires[i];
    return &outputs->device;
}
