#include "agent/devices/vesc.h"

#include "agent/devices/serial.h"
#include "common/base/clock.h"

#include <stdio.h>

#define KMH_PER_M_PER_S 3.6
#define TACHO_STEPS_PER_TURN 6 /* an electrical one */
#define NO_SENSOR_BELOW_C (-50)
#define MAX_STEP_M 1000.0 /* between readings; more is a counter that restarted or wrapped */
#define WORTH_SENDING_SHARE 0.02f

enum {
    FORGET_AFTER_MS = 1000, /* of silence; it may have restarted, or be another controller */
    RESEND_LIMITS_MS = 2000,
    REFUSED_MAX_TIMES = 3,
};

const char *const vesc_mode_names[VESC_MODE_COUNT + 1] = {"watch", "limit", "drive", NULL};
const char *const vesc_levers_names[VESC_LEVERS_COUNT + 1] = {"none", "throttle", "throttle-and-brake", NULL};

static const struct serial_protocol protocol = {vesc_measure, VESC_BAUD, .timeout_ms = 100, .tries = 2};

struct vesc {
    struct device device;
    struct serial serial;
    struct vesc_config config;
    char firmware[16];
    bool is_known;
    int64_t received_ms;
    double counter_m, odometer_m;

    struct vesc_wheel wheel;
    struct vesc_limits limits; /* as last acknowledged */
    int64_t limited_ms;
    int refusals;
};

struct exchange {
    int command;
    struct frame reply;
    struct vesc_payload payload;
};

/* Text may arrive at any time, in place of a reply or before it. */
static bool take_reply(const struct frame *frame, void *context)
{
    struct exchange *exchange = context;
    exchange->reply = *frame;
    exchange->payload = vesc_payload_of(&exchange->reply);
    return exchange->payload.command == exchange->command;
}

static bool ask(struct vesc *vesc, struct frame request, struct exchange *exchange, struct error *err)
{
    exchange->command = vesc_payload_of(&request).command;
    return serial_request(&vesc->serial, &request, take_reply, exchange, err);
}

static bool identify(struct vesc *vesc, struct error *err)
{
    struct exchange exchange;
    int major, minor;
    if (!ask(vesc, vesc_request(VESC_FIRMWARE), &exchange, err))
        return false;
    if (!vesc_decode_firmware(&exchange.payload, &major, &minor))
        return error_set(err, "it only echoes what it is sent");
    snprintf(vesc->firmware, sizeof vesc->firmware, "%d.%02d", (uint8_t)major, (uint8_t)minor);
    if (major < VESC_OLDEST_MAJOR)
        return error_set(err, "firmware %d.x is not supported; update it", major);

    if (vesc->config.mode == VESC_LIMIT && !(ask(vesc, vesc_request(VESC_GET_LIMITS), &exchange, err) &&
                                             vesc_decode_limits(&exchange.payload, &vesc->limits, &vesc->wheel)))
        return error_set(err, "firmware %s does not tell its limits; update it for limit mode", vesc->firmware);
    if (vesc->config.wheel.diameter_mm > 0)
        vesc->wheel = vesc->config.wheel;
    vesc->limited_ms = 0;
    return true;
}

/* For each electrical turn of the motor. */
static double turn_m(const struct vesc_wheel *wheel)
{
    return M_PI * wheel->diameter_mm / 1000 / (wheel->motor_poles / 2.0 * wheel->gear_ratio);
}

static bool read_values(struct vesc *vesc, double values[VESC_QUANTITY_COUNT], struct error *err)
{
    bool own_wheel = vesc->config.wheel.diameter_mm > 0;
    struct exchange exchange;
    if (!ask(vesc, vesc_request(own_wheel ? VESC_GET_VALUES : VESC_GET_SETUP_VALUES), &exchange, err)) {
        if (!own_wheel && !vesc->is_known)
            error_set(err, "firmware %s gives no speed; set controller.wheel_mm", vesc->firmware);
        return false;
    }
    if (!vesc_decode_values(&exchange.payload, values))
        return error_set(err, "its values come in an unknown layout of %d bytes", exchange.payload.size);
    if (own_wheel) {
        values[VESC_SPEED_M_S] = values[VESC_ERPM] / 60 * turn_m(&vesc->wheel);
        values[VESC_DISTANCE_M] = values[VESC_TACHO_ABSOLUTE] / TACHO_STEPS_PER_TURN * turn_m(&vesc->wheel);
    }
    return true;
}

/* Never falls, though the distance starts from 0 whenever the controller does. */
static float odometer_km(struct vesc *vesc, const double values[VESC_QUANTITY_COUNT])
{
    double counter_m = isnan(values[VESC_ODOMETER_M]) ? values[VESC_DISTANCE_M] : values[VESC_ODOMETER_M];
    double step_m = counter_m - vesc->counter_m;
    if (isnan(vesc->counter_m))
        vesc->odometer_m = fmax(counter_m, 0);
    else if (step_m > 0 && step_m < MAX_STEP_M)
        vesc->odometer_m += step_m;
    vesc->counter_m = counter_m;
    return (float)(vesc->odometer_m / 1000);
}

static void observe(struct vesc *vesc, const double values[VESC_QUANTITY_COUNT], struct observation *seen)
{
    seen->input.monitor.reading.voltage_v = (float)values[VESC_PACK_V];
    seen->input.monitor.reading.current_a = (float)values[VESC_CURRENT_A];
    seen->input.monitor.reading.speed_kmh = (float)(fabs(values[VESC_SPEED_M_S]) * KMH_PER_M_PER_S);
    seen->input.motor_duty = (float)fabs(values[VESC_DUTY]);
    seen->odometer_km = odometer_km(vesc, values);
    seen->controller_temp_c = (float)values[VESC_FET_C];
    seen->motor_temp_c = values[VESC_MOTOR_C] < NO_SENSOR_BELOW_C ? NAN : (float)values[VESC_MOTOR_C];

    int fault = (int)values[VESC_FAULT];
    if (fault != 0 && vesc_fault_name(fault))
        conditions_set(&seen->conditions, EVENT_CONTROLLER_ALARM, "%s", vesc_fault_name(fault));
    else if (fault != 0)
        conditions_set(&seen->conditions, EVENT_CONTROLLER_ALARM, "fault code %d", fault);
}

static bool read_levers(struct vesc *vesc, struct control_input *input, struct error *err)
{
    struct exchange exchange;
    float brake;
    if (!ask(vesc, vesc_request(VESC_GET_LEVERS), &exchange, err))
        return false;
    if (!vesc_decode_levers(&exchange.payload, &input->throttle, &brake))
        return error_set(err, "it does not tell its throttle");
    if (vesc->config.levers == VESC_THROTTLE_AND_BRAKE)
        input->brake = brake;
    return true;
}

static bool has_moved(float from, float to)
{
    return !(fabsf(to - from) <= WORTH_SENDING_SHARE * fabsf(from));
}

/* The command sets every limit, so those that are not ours go back as the controller gave them. */
static void set_limits(struct vesc *vesc, const struct control_output *output, int64_t now_ms, struct error *err)
{
    struct vesc_limits limits = vesc->limits;
    limits.max_erpm = (float)(output->drive.cap_kmh / KMH_PER_M_PER_S * 60 / turn_m(&vesc->wheel));
    limits.max_a = fminf(output->limits.discharge_a, vesc->config.battery_max_a);
    limits.min_a = -fminf(output->limits.regen_a, vesc->config.battery_max_a);
    if (now_ms - vesc->limited_ms < RESEND_LIMITS_MS && !has_moved(vesc->limits.max_erpm, limits.max_erpm) &&
        !has_moved(vesc->limits.max_a, limits.max_a) && !has_moved(vesc->limits.min_a, limits.min_a))
        return;

    struct exchange exchange;
    if (isfinite(limits.max_erpm) && ask(vesc, vesc_limits_request(&limits), &exchange, err)) {
        vesc->limits = limits;
        vesc->limited_ms = now_ms;
        vesc->refusals = 0;
    } else if (vesc->refusals < REFUSED_MAX_TIMES) {
        vesc->refusals++;
    }
}

static bool command_motor(struct vesc *vesc, float motor_a, struct error *err)
{
    struct frame command = vesc_current_request(motor_a);
    return serial_send(&vesc->serial, &command, err);
}

static bool step(struct device *device, const struct decisions *decisions, struct observation *seen, struct error *err)
{
    struct vesc *vesc = (struct vesc *)device;
    const struct vesc_config *config = &vesc->config;
    int64_t now_ms = clock_monotonic_ms();
    vesc->is_known &= now_ms - vesc->received_ms < FORGET_AFTER_MS;
    if (!vesc->is_known && !identify(vesc, err))
        return false;
    if (vesc->is_known && decisions && config->mode == VESC_DRIVE &&
        !command_motor(vesc, decisions->output.drive.motor_a, err))
        return false;

    double values[VESC_QUANTITY_COUNT];
    if (!read_values(vesc, values, err) || (config->levers && !read_levers(vesc, &seen->input, err)))
        return false;
    vesc->is_known = true;
    vesc->received_ms = clock_monotonic_ms();
    observe(vesc, values, seen);

    if (decisions && config->mode == VESC_LIMIT)
        set_limits(vesc, &decisions->output, now_ms, err);
    if (vesc->refusals == REFUSED_MAX_TIMES)
        conditions_set(&seen->conditions, EVENT_CONTROLLER_ALARM, "it does not take the speed and current caps");
    return true;
}

/* Caps are left in force: stopping the agent is no reason to lift them. */
static void close_vesc(struct device *device)
{
    struct vesc *vesc = (struct vesc *)device;
    struct error err;
    if (vesc->config.mode == VESC_DRIVE && vesc->is_known)
        command_motor(vesc, 0, &err);
    serial_close(&vesc->serial);
}

struct device *vesc_open(const struct vesc_config *config)
{
    bool drives = config->mode == VESC_DRIVE;
    struct vesc *vesc = device_new(sizeof *vesc, &(struct device){.fault = EVENT_CONTROLLER_FAULT,
                                                                  .step = step,
                                                                  .close = close_vesc,
                                                                  .acts = config->mode != VESC_WATCH,
                                                                  .steps_on_decision = drives,
                                                                  .is_realtime = drives,
                                                                  .period_ms = config->mode == VESC_WATCH ? 250 : 100,
                                                                  .stale_ms = drives ? 250 : 1500});
    snprintf(vesc->device.name, sizeof vesc->device.name, "VESC on %.60s", config->port);
    vesc->config = *config;
    vesc->serial = serial_closed(&protocol, vesc->config.port, config->baud);
    vesc->counter_m = NAN;
    vesc->device.fallback.monitor.reading.current_a = READING_LOST;
    if (config->levers)
        vesc->device.fallback.throttle = READING_LOST;
    return &vesc->device;
}

const char *vesc_firmware(const struct device *device)
{
    return ((const struct vesc *)device)->firmware;
}
