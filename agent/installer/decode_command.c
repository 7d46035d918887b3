#include "agent/devices/frames/daly_frame.h"
#include "agent/devices/frames/jbd_frame.h"
#include "agent/devices/frames/m365_frame.h"
#include "agent/devices/frames/vesc_frame.h"
#include "agent/installer/commands.h"
#include "agent/installer/describe.h"
#include "common/base/memory.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    FRAME_MIN_BYTES = 6,
};

static const struct protocol {
    const char *name;
    frame_measure *measure;
    reply_describer *describe;
} protocols[] = {
    {"jbd", jbd_measure, describe_jbd},
    {"daly", daly_measure, describe_daly},
    {"vesc", vesc_measure, describe_vesc},
    {"m365", m365_measure, describe_m365},
};

/* As sniffers print it: "dd03", "DD 03", "DD:03", "DD.03", "0xDD, 0x3" or "\xdd\x03". */
static bool add_hex(const char *hex, struct text *bytes, struct error *err)
{
    while (*(hex += strspn(hex, " \t\r\n:,.-"))) {
        bool is_prefixed = strncasecmp(hex, "0x", 2) == 0 || strncmp(hex, "\\x", 2) == 0;
        hex += is_prefixed ? 2 : 0;
        int digits = isxdigit((unsigned char)hex[0]) ? (isxdigit((unsigned char)hex[1]) ? 2 : 1) : 0;
        if (digits < (is_prefixed ? 1 : 2))
            return error_set(err, "HEX: byte %zu is not two hexadecimal digits", bytes->length + 1);
        if (bytes->length == DECODE_MAX_BYTES)
            return error_set(err, "HEX: is longer than %d bytes", DECODE_MAX_BYTES);
        uint8_t byte = (uint8_t)strtoul((char[]){hex[0], hex[1], '\0'}, NULL, 16);
        text_add_bytes(bytes, &byte, 1);
        hex += digits;
    }
    return true;
}

static bool decode(const struct protocol *protocol, const struct text *hex, struct reply reply, struct error *err)
{
    const uint8_t *bytes = (const uint8_t *)text_string(hex);
    AUTO_FREE struct frame *frames = memory_new(hex->length / FRAME_MIN_BYTES + 1, sizeof *frames);
    reply.frames = frames;
    reply.junk_bytes = (int)hex->length;
    size_t at = 0, used;
    while (frame_find(protocol->measure, bytes + at, hex->length - at, &frames[reply.frame_count], &used)) {
        reply.junk_bytes -= (int)frames[reply.frame_count++].size;
        at += used;
    }
    if (reply.frame_count == 0)
        return error_set(err, "no whole %s frame with a good checksum in these %zu bytes", protocol->name, hex->length);

    AUTO_JSON json_object *json = json_object_new_object();
    if (!protocol->describe(&reply, json, err))
        return false;
    puts(json_text(json));
    if (reply.frame_count > 1 && !json_object_object_get_ex(json, "valid_frames", NULL))
        fprintf(stderr, "That is the first of %d frames; decode the others one at a time.\n", reply.frame_count);
    return true;
}

int decode_command(struct invocation *call)
{
    struct reply reply = {0};
    const struct setting flags[] = {
        {"register", "N", "JBD: the register that was requested, if the reply does not name it",
         SETTING_INTEGER(reply.reg, 1, 255)},
        {"cell-count", "N", "Daly: how many cells are real (default: all up to the padding)",
         SETTING_INTEGER(reply.cell_count, 1, DALY_LIST_MAX_VALUES)},
        {"temp-count", "N", "Daly: how many temperatures are real (default: all up to the padding)",
         SETTING_INTEGER(reply.temp_count, 1, DALY_LIST_MAX_VALUES)},
        {"invert-current", "", "Daly: this board counts charge as positive", SETTING_FLAG(reply.invert_current)},
        {0},
    };
    if (!command_parse(call, flags))
        return call->status;

    struct error err;
    AUTO_TEXT struct text bytes = {0};
    for (size_t i = 0; i < COUNT_OF(protocols); i++) {
        if (strcasecmp(call->words[0], protocols[i].name) != 0)
            continue;
        for (int word = 1; word < call->word_count; word++) {
            if (!add_hex(call->words[word], &bytes, &err))
                return command_misused(call, "%s", err.message);
        }
        return decode(&protocols[i], &bytes, reply, &err) ? EXIT_DONE : command_failed(call, &err);
    }
    return command_misused(call, "the device must be jbd, daly, vesc or m365, not '%s'", call->words[0]);
}
