#include "server/inputs/message_routes.h"

#include "common/base/clock.h"
#include "server/boxes/box_store.h"
#include "server/http/members.h"
#include "server/ingest/sample_reader.h"
#include "server/inputs/inputs.h"

/* Of a pack's rated voltages. Within these, a reading may be a real fault. */
#define LOWEST_SHARE 0.5
#define HIGHEST_SHARE 1.25

_Static_assert((int)INPUT_MAX_MESSAGES <= (int)DELIVERY_MAX_SAMPLES, "a message gives at most one sample");

struct intake {
    struct request *request;
    enum format_kind kind;
    bool has_failed;                /* the database has, with the request's error */
    struct rated_voltages any_type; /* zeros until it is needed */
    struct box_delivery delivery;
    int message_count;
    json_object *previews; /* one for each message; NULL unless it is a trial */
};

static void intake_free(struct intake *intake)
{
    box_delivery_free(&intake->delivery);
    json_object_put(intake->previews);
}

static const char *member_text(const struct message *message, const char *member)
{
    const char *text = value_text(json_object_object_get(message->sample, member));
    return text ? text : "";
}

static bool is_beyond(double voltage_v, struct rated_voltages rated)
{
    return voltage_v < LOWEST_SHARE * rated.min_v || voltage_v > HIGHEST_SHARE * rated.max_v;
}

/* Omni's models differ in what the fields of S6 mean, and a voltage that the pack cannot have shows another layout.
 * Most fit every battery type, and need no look at their vehicle. */
static bool screen_omni_voltage(struct intake *intake, struct message *message)
{
    struct request *request = intake->request;
    double voltage_v = value_number(json_object_object_get(message->sample, "voltage_v"));
    if (intake->any_type.max_v == 0 && !rated_voltages_find(request->db, NULL, &intake->any_type, &request->err))
        return false;
    struct rated_voltages rated = intake->any_type;
    if (is_beyond(voltage_v, rated) &&
        !rated_voltages_find(request->db, member_text(message, "device_id"), &rated, &request->err))
        return false;
    if (is_beyond(voltage_v, rated)) {
        json_object_object_del(message->sample, "voltage_v");
        message->measurement_count--;
        message_ignore(message, "pack_voltage", "%g V does not fit a pack of %g to %g V; this model's S6 may differ",
                       voltage_v, rated.min_v, rated.max_v);
    }
    return true;
}

/* A message that is left with nothing is refused only if that is through a fault. */
static void deliver(struct box_delivery *delivery, int index, struct message *message)
{
    struct error reason;
    struct box_sample sample;
    const struct sample_note *fault = message->ignored.items;
    if (message->measurement_count == 0) {
        if (message->ignored.count == 0)
            return;
        error_write(&reason, "%s: %s", fault->field, fault->detail);
    } else if (sample_json_read(message->sample, &sample, &message->ignored, &reason)) {
        box_delivery_add(delivery, index, member_text(message, "vehicle_id"), member_text(message, "device_id"),
                         &sample, &message->ignored);
        return;
    }
    box_delivery_refuse(delivery, index, &reason);
}

/* As for a message with no reading; preview_finish changes what differs. */
static json_object *preview_start(int index, const struct message *message)
{
    json_object *preview = json_object_new_object();
    json_set_integer(preview, "index", index);
    json_set_string(preview, "outcome", "empty");
    set_text(preview, "device_id", member_text(message, "device_id"));
    json_set(preview, "vehicle_id", NULL);
    json_set(preview, "refusal", NULL);
    json_set(preview, "sample", NULL);
    json_set(preview, "ignored", json_object_new_array());
    json_set(preview, "passed_over", json_object_get(message->passed_over));
    json_set(preview, "unread", json_object_get(message->unread));
    return preview;
}

static void take_message(void *context, int index, struct message *message, const struct error *refusal)
{
    struct intake *intake = context;
    intake->message_count++;
    if (intake->has_failed || (intake->previews && index >= PREVIEW_MAX_MESSAGES))
        return;
    if (intake->kind == FORMAT_OMNI && !refusal && message_has(message, "voltage_v"))
        intake->has_failed = !screen_omni_voltage(intake, message);
    if (intake->previews)
        json_append(intake->previews, preview_start(index, message));
    if (refusal)
        box_delivery_refuse(&intake->delivery, index, refusal);
    else
        deliver(&intake->delivery, index, message);
}

/* Reads the body and hands it to the store, or else sets the refusal. */
static bool take_body(struct request *request, struct intake *intake, struct reply *refusal)
{
    struct input input;
    bool found = false, is_trial = intake->previews != NULL;
    bool was_read = input_find(request->db, request->id, &input, &found, &request->err);
    if (!was_read || !found) {
        *refusal = was_read ? reply_unknown(request, "input") : reply_failed(request);
        return false;
    }
    intake->request = request;
    intake->kind = input.format.kind;
    intake->delivery = (struct box_delivery){
        .arrival_ms = clock_utc_ms(), .kept_days = request->server->config.reports_days, .is_trial = is_trial};
    enum body_outcome outcome = input_format_parse(&input.format, text_string(request->body), request->body->length,
                                                   is_trial, take_message, intake, &request->err);
    if (outcome != BODY_READ) {
        if (!is_trial)
            input_note_delivery(request->db, request->id, false, request->err.message);
        *refusal = reply_problem(outcome == BODY_TOO_MANY ? MHD_HTTP_CONTENT_TOO_LARGE : MHD_HTTP_BAD_REQUEST, "%s",
                                 request->err.message);
        return false;
    }
    if (!intake->has_failed && box_delivery_store(&intake->delivery, request->db, &request->err))
        return true;
    *refusal = reply_failed(request);
    return false;
}

/* The first refusal, or failing that the first member that was left out. */
static void describe_problem(const struct box_delivery *delivery, struct text *problem)
{
    const struct delivered_sample *item = NULL;
    for (const struct delivered_sample *each = delivery->items; each && each < delivery->items + delivery->count;
         each++) {
        if (each->outcome > SAMPLE_DUPLICATE) {
            item = each;
            break;
        }
        if (!item && each->note_count > 0)
            item = each;
    }
    if (!item)
        return;
    bool is_refused = item->outcome > SAMPLE_DUPLICATE;
    const struct sample_note *note = is_refused ? &item->refusal : &delivery->notes[item->first_note];
    const char *sender = *item->device_id ? item->device_id : item->vehicle_id;
    text_printf(problem, "%s a message%s%s: %s%s%s", is_refused ? "Refused" : "Left out part of",
                *sender ? " from " : "", sender, note->field, *note->field ? ": " : "", note->detail);
}

struct reply input_messages_post(struct request *request)
{
    SCOPED(intake_free) struct intake intake = {0};
    struct reply refusal;
    if (!take_body(request, &intake, &refusal))
        return refusal;
    AUTO_TEXT struct text problem = {0};
    describe_problem(&intake.delivery, &problem);
    input_note_delivery(request->db, request->id, intake.delivery.stored_count > 0, text_string(&problem));

    json_object *answer = box_delivery_json(&intake.delivery);
    json_set_integer(answer, "empty", intake.message_count - intake.delivery.count);
    return reply_json(MHD_HTTP_OK, answer);
}

/* Previews */

static bool has_value(const json_object *member)
{
    if (!json_object_is_type(member, json_type_array))
        return member != NULL;
    for (size_t i = 0; i < json_object_array_length(member); i++) {
        if (json_object_array_get_idx(member, i))
            return true;
    }
    return false;
}

/* Only what is known, rounded as it is stored. */
static json_object *sample_preview(const struct box_sample *sample)
{
    struct report report;
    box_sample_to_report(sample, &report);
    AUTO_JSON json_object *all = json_object_new_object();
    set_time(all, "time", sample->values.time_ms);
    set_latest(all, &report, 0);
    json_object_object_del(all, "soh_status"); /* a verdict, which the message does not hold */
    set_position(all, sample->lat, sample->lon);
    set_text(all, "pack_id", sample->pack_id);
    set_text(all, "situation", sample->situation == SITUATION_UNKNOWN ? "" : situation_names[sample->situation]);

    json_object *known = json_object_new_object();
    for (struct lh_entry *entry = json_object_get_object(all)->head; entry; entry = entry->next) {
        json_object *member = lh_entry_v(entry);
        if (!has_value(member))
            continue;
        while (json_object_is_type(member, json_type_array) &&
               !json_object_array_get_idx(member, json_object_array_length(member) - 1))
            json_object_array_del_idx(member, json_object_array_length(member) - 1, 1);
        json_set(known, lh_entry_k(entry), json_object_get(member));
    }
    return known;
}

static void preview_finish(json_object *preview, const struct box_delivery *delivery,
                           const struct delivered_sample *item)
{
    bool is_refused = item->outcome > SAMPLE_DUPLICATE;
    json_set_string(preview, "outcome",
                    is_refused                       ? "refused"
                    : item->outcome == SAMPLE_STORED ? "stored"
                                                     : "duplicate");
    set_text(preview, "vehicle_id", item->vehicle_id);
    if (is_refused)
        json_set(preview, "refusal", note_json(item->refusal.field, item->refusal.detail));
    if (!*item->vehicle_id && !*item->device_id)
        return; /* it could not be read */
    json_set(preview, "sample", sample_preview(&item->sample));
    json_object *ignored = json_object_object_get(preview, "ignored");
    if (item->sample.wrong_time_ms != NO_TIME)
        json_append(ignored, note_json(wrong_clock_note.field, wrong_clock_note.detail));
    for (int i = item->first_note; i < item->first_note + item->note_count; i++)
        json_append(ignored, note_json(delivery->notes[i].field, delivery->notes[i].detail));
}

struct reply input_previews_post(struct request *request)
{
    SCOPED(intake_free) struct intake intake = {.previews = json_object_new_array()};
    struct reply refusal;
    if (!take_body(request, &intake, &refusal))
        return refusal;
    for (int i = 0; i < intake.delivery.count; i++) {
        const struct delivered_sample *item = &intake.delivery.items[i];
        preview_finish(json_object_array_get_idx(intake.previews, (size_t)item->index), &intake.delivery, item);
    }
    json_object *answer = json_object_new_object();
    json_set_integer(answer, "count", intake.message_count);
    json_set(answer, "messages", json_object_get(intake.previews));
    return reply_json(MHD_HTTP_OK, answer);
}
