#include "agent/devices/inputs.h"

#include "agent/devices/sysfs.h"
#include "common/base/clock.h"
#include "common/base/memory.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* IIO and hwmon alike count in thousandths of a volt, an ampere and a degree. */
#define KERNEL_UNIT 0.001

/* A lever beyond its travel by more than this has a broken or shorted wire. */
#define LEVER_SLACK 0.2f

enum {
    GLITCH_MS = 500, /* a failure that passes within this is no fault */
    TEMP_PERIOD_MS = 1000,
    SLOWEST_THERMOMETER_MS = 800, /* a 1-Wire one */
    STALE_MS = 1500,
    STALE_WHEN_FAST_MS = 250,
};

struct input {
    struct wire wire;
    bool is_found;
    struct sysfs_path file;
    double zero, unit; /* the kernel's */
    int64_t failing_since_ms;
};

struct inputs {
    struct device device;
    int count;
    struct input items[];
};

/* IIO keeps in_voltage3_raw's scale in in_voltage3_scale, or for all such channels in in_voltage_scale. */
static bool read_iio_attribute(const struct sysfs_path *raw, const char *name, double *value, struct error *err)
{
    const char *leaf = sysfs_leaf(raw->text);
    int own = (int)(strlen(raw->text) - strlen("_raw"));
    int shared = (int)(leaf - raw->text) + (int)strcspn(leaf, "0123456789");
    struct sysfs_path path;
    snprintf(path.text, sizeof path.text, "%.*s_%s", own, raw->text, name);
    if (access(path.text, F_OK) != 0 && shared < own)
        snprintf(path.text, sizeof path.text, "%.*s_%s", shared, raw->text, name);
    return access(path.text, F_OK) != 0 || sysfs_read(&path, value, err);
}

static bool find(struct input *input, struct error *err)
{
    input->zero = 0;
    input->unit = 1;
    if (!sysfs_find(input->wire.path, &input->file, err))
        return false;
    const char *suffix = strrchr(sysfs_leaf(input->file.text), '_');
    if (sysfs_is_numbered(input->file.text, "gpio")) {
        input->file = sysfs_join(&input->file, "value");
    } else if (suffix && strcmp(suffix, "_input") == 0) {
        input->unit = KERNEL_UNIT;
    } else if (suffix && strcmp(suffix, "_raw") == 0) {
        double scale = 1 / KERNEL_UNIT; /* with none, the count itself */
        if (!read_iio_attribute(&input->file, "scale", &scale, err) ||
            !read_iio_attribute(&input->file, "offset", &input->zero, err))
            return false;
        input->unit = scale * KERNEL_UNIT;
    }
    return true;
}

/* A file that fails is looked for again: its device may come back under another number. */
static bool read_input(struct input *input, float *value, struct error *err)
{
    const struct wire *wire = &input->wire;
    double number;
    input->is_found = (input->is_found || find(input, err)) && sysfs_read(&input->file, &number, err);
    if (!input->is_found)
        return false;
    number = (number + input->zero) * input->unit;
    *value = (float)((wire->active_low ? 1 - number : number) * wire->gain + wire->offset);
    if (wire_types[wire->role].group == WIRES_OF_RIDER && !(*value >= -LEVER_SLACK && *value <= 1 + LEVER_SLACK))
        return error_set(err, "%.2f is far outside 0 to 1", *value);
    return true;
}

static void store(const struct wire *wire, float value, struct control_input *input)
{
    struct pack_reading *reading = &input->monitor.reading;
    struct channel_reading *channels = input->charger.channels;
    bool is_lost = !isfinite(value);
    switch (wire->role) {
    case WIRE_BANK_V:
    case WIRE_TAP_V:
        reading->bank_v[wire->place] = value;
        break;
    case WIRE_VOLTAGE:
        reading->voltage_v = value;
        break;
    case WIRE_CURRENT:
        reading->current_a = value;
        break;
    case WIRE_BANK_TEMP:
        reading->bank_temp_c[wire->place] = value;
        break;
    case WIRE_THROTTLE:
        input->throttle = value;
        break;
    case WIRE_BRAKE:
        input->brake = value;
        break;
    case WIRE_CRUISE:
        input->cruise_button = !is_lost && value > 0.5f;
        break;
    case WIRE_CHARGER_PRESENT:
        input->charger.present = !is_lost && value > 0.5f;
        input->charger.is_unknown = is_lost;
        break;
    case WIRE_CHANNEL_V:
        channels[wire->place].voltage_v = is_lost ? NAN : value;
        break;
    case WIRE_CHANNEL_A:
        channels[wire->place].charge_a = is_lost ? NAN : value;
        break;
    case WIRE_CHANNEL_TEMP:
        channels[wire->place].temp_c = value; /* READING_LOST reads as too hot to charge */
        break;
    default:
        break;
    }
}

static void subtract_taps(float *bank_v)
{
    for (int bank = BANKS_MAX - 1; bank > 0; bank--) {
        bool is_lost = isinf(bank_v[bank]) && isinf(bank_v[bank - 1]); /* their difference would be NAN */
        bank_v[bank] = is_lost ? READING_LOST : bank_v[bank] - bank_v[bank - 1];
    }
}

/* One dead sensor leaves the others' readings good, so the step itself never fails. */
static bool step(struct device *device, const struct decisions *decisions, struct observation *seen, struct error *err)
{
    (void)decisions;
    struct inputs *inputs = (struct inputs *)device;
    int64_t now_ms = clock_monotonic_ms();
    for (struct input *input = inputs->items; input < inputs->items + inputs->count; input++) {
        float value;
        bool worked = read_input(input, &value, err);
        store(&input->wire, worked ? value : READING_LOST, &seen->input);
        if (worked || input->failing_since_ms == 0)
            input->failing_since_ms = worked ? 0 : now_ms;
        else if (now_ms - input->failing_since_ms >= GLITCH_MS)
            conditions_set(&seen->conditions, EVENT_INPUT_FAULT, "%s: %s", wire_types[input->wire.role].key,
                           err->message);
    }
    if (inputs->items[0].wire.role == WIRE_TAP_V)
        subtract_taps(seen->input.monitor.reading.bank_v);
    return true;
}

static void close_inputs(struct device *device)
{
    (void)device;
}

struct device *inputs_open(const struct wiring *wiring, enum wire_group group, int period_ms)
{
    int count = wiring_list(wiring, group, NULL);
    AUTO_FREE struct wire *wires = memory_new((size_t)count, sizeof *wires);
    wiring_list(wiring, group, wires);

    struct device device = {
        .fault = EVENT_INPUT_FAULT, .step = step, .close = close_inputs, .period_ms = period_ms, .stale_ms = STALE_MS};
    STRING_COPY(device.name, wire_types[wires[0].role].key);
    if (group == WIRES_OF_TEMPS) {
        device.period_ms = TEMP_PERIOD_MS;
        device.stale_ms += TEMP_PERIOD_MS + count * SLOWEST_THERMOMETER_MS;
    } else if (group != WIRES_OF_PACK && period_ms < STALE_WHEN_FAST_MS / 2) {
        device.stale_ms = STALE_WHEN_FAST_MS;
    }

    struct inputs *inputs = device_new(sizeof *inputs + (size_t)count * sizeof *inputs->items, &device);
    inputs->count = count;
    for (int i = 0; i < count; i++) {
        inputs->items[i].wire = wires[i];
        store(&wires[i], READING_LOST, &inputs->device.fallback);
    }
    return &inputs->device;
}
