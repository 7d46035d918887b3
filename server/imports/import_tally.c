#include "server/imports/import_tally.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void import_tally_free(struct import_tally *tally)
{
    json_release(&tally->notes);
}

void import_text_mend(char *text)
{
    bool is_utf8 = string_is_utf8(text, strlen(text));
    for (unsigned char *byte = (unsigned char *)text; *byte; byte++) {
        if (*byte < ' ' || (*byte > '~' && !is_utf8))
            *byte = '?';
    }
}

void import_tally_skip(struct import_tally *tally, const char *reason, const char *example, ...)
{
    int place = 0;
    while (place < tally->reason_count && strcmp(tally->reasons[place].reason, reason) != 0)
        place++;
    if (place >= TALLY_MAX_REASONS - 1) {
        place = TALLY_MAX_REASONS - 1;
        reason = "other reasons";
    }
    struct skip_reason *skip = &tally->reasons[place];
    tally->skipped++;
    if (skip->rows++ > 0)
        return;
    tally->reason_count++;
    STRING_COPY(skip->reason, reason);
    va_list arguments;
    va_start(arguments, example);
    vsnprintf(skip->example, sizeof skip->example, example, arguments);
    va_end(arguments);
    import_text_mend(skip->example);
}

void import_tally_note(struct import_tally *tally, const char *note, ...)
{
    if (!tally->notes)
        tally->notes = json_object_new_array();
    size_t count = json_object_array_length(tally->notes);
    char text[1024];
    va_list arguments;
    va_start(arguments, note);
    vsnprintf(text, sizeof text, note, arguments);
    va_end(arguments);
    import_text_mend(text);
    if (count <= TALLY_MAX_NOTES)
        json_append(tally->notes,
                    json_object_new_string(count < TALLY_MAX_NOTES ? text : "further notes are left out"));
}

json_object *import_tally_remarks(const struct import_tally *tally)
{
    json_object *remarks = json_object_new_object(), *skips = json_object_new_array();
    for (int i = 0; i < tally->reason_count; i++) {
        json_object *skip = json_object_new_object();
        json_set_string(skip, "reason", tally->reasons[i].reason);
        json_set_integer(skip, "rows", tally->reasons[i].rows);
        json_set_string(skip, "example", tally->reasons[i].example);
        json_append(skips, skip);
    }
    json_set(remarks, "skips", skips);
    json_set(remarks, "notes", tally->notes ? json_object_get(tally->notes) : json_object_new_array());
    return remarks;
}
