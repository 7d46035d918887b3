/* What the trainers learn from: logs of one cell, held in memory, with the charge axis anchored. */
#pragma once

#include "common/base/error.h"
#include "common/battery/battery_type.h"

enum {
    DATASET_MAX_ROWS = 10 * 1000 * 1000,
    DATASET_NAME_SIZE = 80,
};

/* All finite, except as noted. */
struct dataset_row {
    float dt_s; /* since the row before; 0 in the first */
    float current_a;
    float voltage_v;
    float temp_c;
    float counted_ah; /* net, since the log began */
    float depth_ah;   /* below full: the truth that trainers aim at. NAN where it is not known. */
};

enum log_kind {
    LOG_KIND_SLOW,  /* a steady discharge at C/8 or less */
    LOG_KIND_PULSE, /* short loads between long rests */
    LOG_KIND_STEADY,
    LOG_KIND_DRIVE,
    LOG_KIND_CHARGE,
    LOG_KIND_COUNT,
};

/* In the enum's order, then NULL. */
extern const char *const log_kind_names[LOG_KIND_COUNT + 1];

struct dataset_log {
    char name[DATASET_NAME_SIZE];
    enum log_kind kind;
    /* For a fleet's logs, numbered from 1 up; otherwise 0. A vehicle's logs share a current sensor, which may have an
     * offset, and a pack's share an age. A fleet's log is best a whole day or more, with its rests and charges. */
    size_t vehicle, pack;
    struct dataset_row *rows;
    size_t count, room;
};

/* Starts zeroed but for the rating. */
struct dataset {
    struct cell_rating rating;
    struct dataset_log *logs;
    size_t count;
    size_t row_count;
    struct stretch *stretches; /* see stretch.h */
    size_t stretch_count;
};

/* Rows then go into this log, until the next call. */
struct dataset_log *dataset_begin_log(struct dataset *data, const char *name);

/* `depth_ah` is ignored. Fails past DATASET_MAX_ROWS. */
MUST_CHECK bool dataset_add_row(struct dataset *data, const struct dataset_row *row, struct error *err);

/* Once all rows are in: gives each log its kind, and a depth to each row that can be counted from a full cell. Fails
 * if no discharge can. train_ecm then finds the other depths, and corrects those of a poor sensor. */
MUST_CHECK bool dataset_anchor(struct dataset *data, struct error *err);

/* Whether the cell is seen under one steady load and nothing else, which cannot tell resistance from the OCV curve. */
bool dataset_has_one_load(const struct dataset *data);

void dataset_free(struct dataset *data);
