#include "server/hooks.h"

#include "common/wire/topics.h"
#include "server/alerts/alerting.h"
#include "server/history/events.h"
#include "server/keys/renewals.h"
#include "server/packs/bank_days.h"
#include "server/packs/pack_memories.h"
#include "server/packs/packs.h"
#include "server/packs/tallying.h"

const struct ingest_hook ingest_hooks[] = {
    {BEFORE_VEHICLES_SAVED, packs_note_changes}, {BEFORE_VEHICLES_SAVED, tally_entries},
    {AFTER_VEHICLES_SAVED, alert_on_entries},    {AFTER_VEHICLES_SAVED, events_insert},
    {AFTER_VEHICLES_SAVED, bank_days_note},      {0},
};

const struct request_handler request_handlers[] = {
    {TOPIC_PACK, TOPIC_PACK_ANSWER, "memory of a pack", PACK_MEMORY_MAX_BYTES, answer_pack},
    {TOPIC_RENEWAL, TOPIC_RENEWAL_ANSWER, "certificate", RENEWAL_MAX_BYTES, answer_renewal},
    {0},
};
