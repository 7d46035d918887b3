/* What comes down a serial line, in every protocol. An input is taken twice: as it is, and as the contents of frames
 * that are then given their lengths and checksums. */
#include "agent/devices/frames/daly_frame.h"
#include "agent/devices/frames/jbd_frame.h"
#include "agent/devices/frames/m365_frame.h"
#include "agent/devices/frames/vesc_frame.h"
#include "agent/installer/describe.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/checksums.h"

#include <sanitizer/asan_interface.h>
#include <sodium.h>
#include <string.h>

enum {
    MAX_FRAMES = 32,
    JBD_HEAD = 2,  /* of the contents, the bytes that the length leaves out */
    M365_HEAD = 3, /* the address, the operation and the register */
    DALY_CONTENTS = 10,
};

static void add_bytes(struct frame *frame, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        frame_add(frame, bytes[i], 1);
}

static void seal_jbd(const uint8_t *contents, size_t size, struct frame *frame)
{
    *frame = (struct frame){4, {0xDD, contents[0], contents[1]}};
    add_bytes(frame, contents + JBD_HEAD, size - JBD_HEAD);
    finish_jbd(frame);
}

static void seal_daly(const uint8_t *contents, size_t size, struct frame *frame)
{
    *frame = (struct frame){4, {0xA5, contents[0], contents[1], 8}};
    add_bytes(frame, contents + 2, size - 2);
    finish_daly(frame);
}

static void seal_vesc(const uint8_t *contents, size_t size, struct frame *frame)
{
    uint8_t head = size > UINT8_MAX ? 3 : 2;
    *frame = (struct frame){head, {head}};
    add_bytes(frame, contents, size);
    finish_vesc(frame);
}

static void seal_m365(const uint8_t *contents, size_t size, struct frame *frame)
{
    *frame = (struct frame){3, {0x55, 0xAA}};
    add_bytes(frame, contents, size);
    finish_m365(frame);
}

static const struct protocol {
    frame_measure *measure;
    reply_describer *describe;
    void (*seal)(const uint8_t *contents, size_t size, struct frame *frame);
    size_t min, max; /* bytes of contents in a frame */
} protocols[] = {
    {jbd_measure, describe_jbd, seal_jbd, JBD_HEAD, JBD_HEAD + UINT8_MAX},
    {daly_measure, describe_daly, seal_daly, DALY_CONTENTS, DALY_CONTENTS},
    {vesc_measure, describe_vesc, seal_vesc, 1, 512},
    {m365_measure, describe_m365, seal_m365, M365_HEAD, 1 + UINT8_MAX},
};

static void seed_captures(const struct text *lines)
{
    static const char key[] = "\"hex\": \"";
    for (const char *hex = lines->data; (hex = strstr(hex, key));) {
        hex += strlen(key);
        uint8_t bytes[FRAME_MAX_BYTES];
        size_t size;
        if (sodium_hex2bin(bytes, sizeof bytes, hex, strcspn(hex, "\""), " ", &size, NULL) == 0)
            seed_add(bytes, size);
    }
}

static void prepare(void)
{
    static const uint8_t starts[][3] = {
        {JBD_BASIC},       {JBD_CELLS},       {1, DALY_PACK},          {1, DALY_CELLS, 1},
        {VESC_GET_VALUES}, {VESC_GET_LIMITS}, {VESC_GET_SETUP_VALUES}, {M365_FROM_BOARD, M365_READ, 0x10},
    };
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        uint8_t contents[66] = {0};
        memcpy(contents, starts[i], sizeof starts[i]);
        seed_add(contents, sizeof contents);
    }
    seed_from_shared("hardware/frames/*.jsonl", seed_captures);
    words_add("\xDD\x03 \xA5\x01 \x55\xAA \x01\x95 \x01\x96 \x25\x01\x31 \x23\x01\xB0 \x7F\xFF\xFF\xFF \xFF\xFF");
}

/* Those that the drivers call and `decode` does not. */
static void decode_the_rest(const struct protocol *protocol, const struct frame *frame)
{
    if (protocol->measure == vesc_measure) {
        struct vesc_payload payload = vesc_payload_of(frame);
        struct vesc_limits limits;
        struct vesc_wheel wheel;
        if (vesc_decode_limits(&payload, &limits, &wheel)) {
            struct frame request = vesc_limits_request(&limits);
            REQUIRE(vesc_measure(request.bytes, request.size) == (int)request.size);
        }
    } else if (protocol->measure == daly_measure) {
        struct daly_report report = {0};
        daly_decode(frame, &report);
        for (int bit = 0; bit < DALY_FAULT_BITS; bit++) {
            const char *name = report.faults >> bit & 1 ? daly_fault_name(bit) : NULL;
            REQUIRE(!name || *name);
        }
    }
}

static void describe(const struct protocol *protocol, const struct reply *reply)
{
    struct error err;
    AUTO_JSON json_object *json = json_object_new_object();
    if (!WORKS(protocol->describe(reply, json, &err), &err))
        return;
    REQUIRE(json_object_object_get(json, "kind"));
    require_sound_json(json);
}

/* A frame has room to spare, so ASan is told where each ends. Returns how many there were. */
static int read_line(const struct protocol *protocol, const uint8_t *bytes, size_t size)
{
    static struct frame frames[MAX_FRAMES];
    struct reply reply = {.frames = frames};
    size_t at = 0, used = 0;
    for (struct frame *frame = frames;
         frame < frames + MAX_FRAMES && frame_find(protocol->measure, bytes + at, size - at, frame, &used); frame++) {
        REQUIRE(used <= size - at && frame->size <= used && frame->size <= FRAME_MAX_BYTES);
        at += used;
        REQUIRE(memcmp(frame->bytes, bytes + at - frame->size, frame->size) == 0);
        ASAN_POISON_MEMORY_REGION(frame->bytes + frame->size, FRAME_MAX_BYTES - frame->size);
        REQUIRE(protocol->measure(frame->bytes, frame->size) == (int)frame->size);
        REQUIRE(protocol->measure(frame->bytes, frame->size - 1) == FRAME_UNFINISHED);
        decode_the_rest(protocol, frame);
        reply.frame_count++;
    }
    if (reply.frame_count > 0) {
        describe(protocol, &reply);
        reply.reg = bytes[size - 1];
        reply.cell_count = reply.temp_count = 1 + bytes[size / 2] % DALY_LIST_MAX_VALUES;
        reply.invert_current = true;
        describe(protocol, &reply);
    }
    ASAN_UNPOISON_MEMORY_REGION(frames, sizeof frames);
    return reply.frame_count;
}

static void read_sealed(const struct protocol *protocol, const uint8_t *contents, size_t size)
{
    AUTO_TEXT struct text line = {0};
    int count = 0;
    for (; size >= protocol->min && count < MAX_FRAMES; count++) {
        size_t taken = size < protocol->max ? size : protocol->max;
        struct frame frame;
        protocol->seal(contents, taken, &frame);
        text_add_bytes(&line, frame.bytes, frame.size);
        contents += taken;
        size -= taken;
    }
    REQUIRE(read_line(protocol, (const uint8_t *)text_string(&line), line.length) == count);
}

static void run(const char *bytes, size_t size)
{
    for (size_t i = 0; i < COUNT_OF(protocols); i++) {
        read_line(&protocols[i], (const uint8_t *)bytes, size);
        read_sealed(&protocols[i], (const uint8_t *)bytes, size);
    }
}

const struct target target = {.prepare = prepare, .run = run};
