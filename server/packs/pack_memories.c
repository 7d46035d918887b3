#include "server/packs/pack_memories.h"

enum pack_offer_result {
    PACK_OFFER_UNVERIFIED, /* from a vehicle that is not known to have had the pack, as yet */
    PACK_OFFER_ACCEPTED,   /* stored, or there was nothing to store and nothing better */
    PACK_OFFER_SUPERSEDED, /* `better` now holds a state that has observed the pack for longer */
};

/* `message` is the text of `offer`. */
static bool pack_memory_offer(struct db *db, const char *vehicle_id, const struct pack_memory *offer,
                              const char *message, enum pack_offer_result *result, struct text *better,
                              struct error *err)
{
    AUTO_ROWS db_rows *rows = db_query(
        db, err,
        "with heard as (select battery_type from vehicles where id = $1 and revoked_at is null"
        "  and ($4 is null or exists (select from pack_days where pack_id = $2 and vehicle_id = $1))),"
        " stored as (insert into pack_memories as m select $2, battery_type, $3, $4 from heard where $4 is not null"
        "  on conflict (pack_id) do update set battery_type = excluded.battery_type, watched_s = $3, message = $4,"
        "  updated_at = now() where m.watched_s < $3)"
        " select (select message from pack_memories m where pack_id = $2 and watched_s > $3"
        "  and m.battery_type = heard.battery_type) as better from heard",
        DB_TEXT(vehicle_id), DB_TEXT(offer->pack_id), DB_BIGINT(offer->watched_s),
        DB_TEXT(offer->gauge ? message : NULL));
    if (!rows)
        return false;
    if (db_row_count(rows) == 0) {
        *result = PACK_OFFER_UNVERIFIED;
        return true;
    }
    text_add(better, db_text(rows, 0, "better"));
    *result = better->length > 0 ? PACK_OFFER_SUPERSEDED : PACK_OFFER_ACCEPTED;
    return true;
}

bool answer_pack(const struct server *server, struct db *db, const struct message *message, struct text *reply,
                 struct error *err)
{
    (void)server;
    struct pack_memory offer;
    enum pack_offer_result result;
    AUTO_JSON json_object *parsed = pack_memory_parse(message->payload, message->size, &offer, err);
    if (!parsed || !pack_memory_offer(db, message->vehicle_id, &offer, json_text(parsed), &result, reply, err))
        return false;
    if (result == PACK_OFFER_ACCEPTED) {
        offer.gauge = NULL;
        AUTO_JSON json_object *head = pack_memory_write(&offer);
        text_add(reply, json_text(head));
    }
    return true;
}
