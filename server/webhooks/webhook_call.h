/* One attempt to deliver one message: its body, its signature as in Standard Webhooks, and where it may connect. */
#pragma once

#include "server/webhooks/webhooks.h"

#include <curl/curl.h>

struct webhook_call {
    char message_id[ID_SIZE], webhook_id[ID_SIZE];
    CURL *handle; /* ready to be added to a multi handle */
    struct curl_slist *headers;
    bool allows_private, was_refused;
    bool is_over;
    struct error outcome; /* once it is over; empty if the message arrived */
};

/* From a row of webhook_messages_claim. The call must stay where it is until it is freed. */
void webhook_call_prepare(struct webhook_call *call, const db_rows *rows, int row, bool allows_private);
void webhook_call_conclude(struct webhook_call *call, CURLcode result);

/* Leaves it zeroed. */
void webhook_call_free(struct webhook_call *call);

/* Checks the URL as far as can be without a connection, and fills in the origin. The error starts with "url". */
MUST_CHECK bool webhook_check_url(struct webhook *webhook, bool allows_private, struct error *err);
