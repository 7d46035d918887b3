/* What one vendor's message says, as its format's parser builds it up.
 *
 * Messages hold passwords, in places that differ by model. So no text of a message may go into a note or an error: only
 * its members' names, the numbers that were read from it, and ids that have been checked. */
#pragma once

#include "common/base/json.h"
#include "server/ingest/box_sample.h"

/* A box has one lithium cell of its own, or runs on 5 V. */
#define BOX_CELL_MAX_V 5.5

enum {
    MESSAGE_MAX_BYTES = 64 << 10,
    MESSAGE_MAX_TAKEN = 128,
};

struct message {
    json_object *sample;         /* an item for POST /samples */
    struct sample_notes ignored; /* members that are at fault */
    json_object *passed_over;    /* [{field, detail}]: sound members that are not stored; NULL unless it is explained */
    json_object *unread;         /* the keys that nothing looked at; likewise */
    int measurement_count;

    /* The values of a JSON message that have been dealt with. */
    const json_object *taken[MESSAGE_MAX_TAKEN];
    int taken_count;
};

#define AUTO_MESSAGE SCOPED(message_free)

/* `is_explained` is for a preview. */
struct message message_new(bool is_explained);
void message_free(struct message *message);

/* `source` names the vendor's member, for the error. */
MUST_CHECK bool message_set_device(struct message *message, const char *source, const char *id, struct error *err);
void message_set_time(struct message *message, int64_t utc_ms);

/* Each leaves out a NAN, and a member that is set already. */
void message_set(struct message *message, const char *member, double value);
void message_set_banks(struct message *message, const char *member, const float *values, int count);
void message_set_position(struct message *message, const char *source, double lat, double lon);
void message_set_pack(struct message *message, const char *source, const char *serial);
void message_set_situation(struct message *message, bool is_charging, bool is_locked);

/* For a quantity that a battery in use never has at 0, which a box sends while the BMS sleeps or the pack is out. */
void message_set_unless_zero(struct message *message, const char *source, const char *member, double value);

/* What feeds the box is taken for the pack, unless it is too low to be one. */
void message_set_supply(struct message *message, const char *source, double supply_v);

bool message_has(const struct message *message, const char *member);

void message_ignore(struct message *message, const char *source, const char *format, ...) PRINTF_LIKE(3, 4);
void message_pass_over(struct message *message, const char *source, const char *format, ...) PRINTF_LIKE(3, 4);

/* {field, detail} */
json_object *note_json(const char *field, const char *detail);

/* Takes a NAN. */
void message_pass_over_box_cell(struct message *message, const char *source, double value, const char *unit);
