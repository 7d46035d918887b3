openapi: 3.1.0
info:
  title: ampherd
  version: "1"
  description: |
    Battery telemetry for a scooter fleet.

    Every member that a response's schema names is always there, and null if its value is not known. Later releases
    may add members. Units are in the names, times are UTC, and current is positive on discharge.

    `x-role` is the least role that a route takes: viewer, then operator, then admin.

    Any route may give 413 for a body that is too large, or 503 with Retry-After when the server or its database is
    busy. A token that is not known gets 401, or 429 with Retry-After once many such have been tried; both have
    WWW-Authenticate. A valid token never gets 429. A client that is too slow to send or to read is disconnected.
security:
  - token: []

paths:
  /:
    get:
      summary: The dashboard
      security: []
      responses:
        "200": {description: The page, content: {text/html: {schema: {type: string}}}}
        default: {$ref: "#/components/responses/Problem"}

  /assets/{id}:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: The dashboard's scripts, styles and icon. Their names may change with any release.
      security: []
      responses:
        "200":
          description: The file
          content:
            text/javascript: {schema: {type: string}}
            text/css: {schema: {type: string}}
            image/svg+xml: {schema: {type: string}}
        "304": {description: The file has the tag in If-None-Match}
        default: {$ref: "#/components/responses/Problem"}

  /healthz:
    get:
      summary: Whether the process runs
      security: []
      responses:
        "200": {$ref: "#/components/responses/Status"}

  /readyz:
    get:
      summary: Whether reports can be stored, which needs the broker and a database that takes writes
      security: []
      responses:
        "200": {$ref: "#/components/responses/Status"}
        "503": {$ref: "#/components/responses/Problem"}

  /openapi.yaml:
    get:
      summary: This description
      security: []
      responses:
        "200":
          description: OpenAPI 3.1
          content: {application/yaml: {schema: {type: string}}}

  /metrics:
    get:
      summary: This server's counters, for Prometheus
      description: A token that has worked here goes on working while the database is away.
      x-role: viewer
      responses:
        "200":
          description: Prometheus's text format
          content: {text/plain: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/battery-types:
    get:
      summary: The battery types, by id
      x-role: viewer
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties: {items: {type: array, items: {$ref: "#/components/schemas/BatteryType"}}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      summary: Add a battery type
      description: Gives 409 if the id is taken.
      x-role: admin
      requestBody: {$ref: "#/components/requestBodies/BatteryType"}
      responses:
        "201": {$ref: "#/components/responses/BatteryType"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/battery-types/{id}:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: One battery type
      x-role: viewer
      responses:
        "200": {$ref: "#/components/responses/BatteryType"}
        default: {$ref: "#/components/responses/Problem"}
    put:
      summary: Correct a battery type
      description: A vehicle keeps the values in its agent.conf until it is enrolled again.
      x-role: admin
      requestBody: {$ref: "#/components/requestBodies/BatteryType"}
      responses:
        "200": {$ref: "#/components/responses/BatteryType"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/me:
    get:
      summary: The token that asks
      x-role: viewer
      responses:
        "200":
          description: The token
          content: {application/json: {schema: {$ref: "#/components/schemas/Token"}}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/fleet/map:
    get:
      summary: Every vehicle that has a position and is not retired, as short rows for a map
      x-role: viewer
      responses:
        "200":
          description: The rows, in no order
          content:
            application/json:
              schema:
                type: object
                properties:
                  columns: {const: [id, lat, lon, soc_pct, severity, online]}
                  rows:
                    type: array
                    description: "`severity` is that of the worst open alert. It and `soc_pct` may be null."
                    items: {type: array, minItems: 6, maxItems: 6}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/alerts:
    get:
      summary: Alerts, open and past
      x-role: viewer
      parameters:
        - {name: open, in: query, schema: {type: boolean}}
        - {name: acknowledged, in: query, schema: {type: boolean}}
        - {name: severity, in: query, description: This or worse, schema: {$ref: "#/components/schemas/Severity"}}
        - {name: kind, in: query, schema: {type: string}}
        - {name: vehicle_id, in: query, schema: {$ref: "#/components/schemas/Id"}}
        - {name: pack_id, in: query, schema: {$ref: "#/components/schemas/Id"}}
        - name: sort
          in: query
          description: By urgency the worst come first, and of those the unacknowledged, and then the newest.
          schema: {enum: [newest, urgency], default: newest}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties: {items: {type: array, items: {$ref: "#/components/schemas/Alert"}}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/alerts/{id}:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: One alert
      x-role: viewer
      responses:
        "200": {$ref: "#/components/responses/Alert"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/alerts/{id}/acknowledgement:
    parameters: [$ref: "#/components/parameters/id"]
    post:
      summary: Say that someone has seen to an alert
      description: It stays open while its condition is active. One whose end may never be reported, such as a failed update, closes.
      x-role: operator
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties: {note: {type: [string, "null"], description: Up to 2000 bytes}}
      responses:
        "200": {$ref: "#/components/responses/Alert"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/webhooks:
    get:
      summary: Where alerts are sent
      x-role: admin
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties: {items: {type: array, items: {$ref: "#/components/schemas/Webhook"}}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      summary: Add a webhook
      description: Gives 409 if the id is taken, or there are 16 already.
      x-role: admin
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [id, url]
              properties:
                id: {$ref: "#/components/schemas/Id"}
                url: {type: string, maxLength: 2000, description: http or https}
                least_severity: {$ref: "#/components/schemas/Severity", default: warning}
      responses:
        "201":
          description: The webhook, with the secret that signs its messages, which cannot be shown again
          content:
            application/json:
              schema: {allOf: [$ref: "#/components/schemas/Webhook"], properties: {secret: {type: string}}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/webhooks/{id}:
    parameters: [$ref: "#/components/parameters/id"]
    delete:
      summary: Remove a webhook, and what waits for it
      x-role: admin
      responses:
        "204": {description: Removed}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/webhooks/{id}/tests:
    parameters: [$ref: "#/components/parameters/id"]
    post:
      summary: Send it a test message; the list of webhooks then shows how that went
      x-role: admin
      responses:
        "202":
          description: The message is on its way
          content: {application/json: {schema: {$ref: "#/components/schemas/Webhook"}}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/inputs:
    get:
      summary: The feeds from vendors' systems. CSV leaves out the maps.
      x-role: admin
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties: {items: {type: array, items: {$ref: "#/components/schemas/Input"}}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      summary: Define an input; docs/inputs.md describes the formats
      description: Gives 409 if the id is taken, or there are 100 already.
      x-role: admin
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [id, format]
              properties:
                id: {$ref: "#/components/schemas/Id"}
                format: {$ref: "#/components/schemas/InputFormat"}
                map: {$ref: "#/components/schemas/KeyMap"}
                messages_key: {$ref: "#/components/schemas/MessagesKey"}
      responses:
        "201": {$ref: "#/components/responses/InputWithSecret"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/inputs/{id}:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: One input
      x-role: admin
      responses:
        "200": {$ref: "#/components/responses/Input"}
        default: {$ref: "#/components/responses/Problem"}
    patch:
      summary: Change how later messages are read
      x-role: admin
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                map: {$ref: "#/components/schemas/KeyMap"}
                messages_key: {$ref: "#/components/schemas/MessagesKey"}
      responses:
        "200": {$ref: "#/components/responses/Input"}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      summary: Remove an input and its secret. Its samples stay.
      x-role: admin
      responses:
        "204": {description: Removed}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/inputs/{id}/secret:
    parameters: [$ref: "#/components/parameters/id"]
    post:
      summary: Make a new secret. The old one stops working at once.
      x-role: admin
      responses:
        "201": {$ref: "#/components/responses/InputWithSecret"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/inputs/{id}/messages:
    parameters: [$ref: "#/components/parameters/id"]
    post:
      summary: Store a vendor's messages, and answer after COMMIT
      description: |
        At most 5,000 messages and 8 MiB. It takes the input's secret as a bearer token, as the password of HTTP Basic,
        or in the query. A bad message is listed in a 200, so that its sender does not try it again.
      x-role: ingest
      parameters:
        - {name: secret, in: query, description: For a sender that can set no header, schema: {type: string}}
      requestBody: {$ref: "#/components/requestBodies/Messages"}
      responses:
        "200":
          description: What became of them. An index counts the messages from 0.
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Delivery"]
                properties:
                  empty: {type: integer, description: "Sound messages with no reading, such as heartbeats"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/inputs/{id}/previews:
    parameters: [$ref: "#/components/parameters/id"]
    post:
      summary: What would become of these messages. At most 256 KiB; it changes nothing.
      x-role: admin
      requestBody: {$ref: "#/components/requestBodies/Messages"}
      responses:
        "200":
          description: The first 100 messages
          content:
            application/json:
              schema:
                type: object
                properties:
                  count: {type: integer, description: Of all the messages in the body}
                  messages: {type: array, items: {$ref: "#/components/schemas/MessagePreview"}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/swaps:
    get:
      summary: The vehicles that cannot serve another typical trip, or soon will not, the most urgent first
      x-role: viewer
      parameters:
        - {name: lat, in: query, description: "With lon, gives each item its distance", schema: {type: number}}
        - {name: lon, in: query, schema: {type: number}}
        - {name: within_km, in: query, description: Needs lat and lon, schema: {type: number, minimum: 0}}
        - {name: sort, in: query, description: Distance needs lat and lon, schema: {enum: [urgency, distance], default: urgency}}
        - $ref: "#/components/parameters/battery_type"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties: {items: {type: array, items: {$ref: "#/components/schemas/Swap"}}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/enrolments:
    post:
      summary: Enrol the vehicles of a spreadsheet, all or none
      description: >-
        The table needs the column id, and battery_type unless the query gives it; pack_id is optional. Any usual
        encoding and separator will do. At most 5,000 vehicles and 4 MiB.
      x-role: admin
      parameters:
        - {name: battery_type, in: query, description: For rows that name none, schema: {$ref: "#/components/schemas/Id"}}
        - name: link
          in: query
          description: Boxes get no keys, and their table may have the column device_id or imei
          schema: {enum: [agent, box], default: agent}
      requestBody:
        required: true
        content: {text/csv: {schema: {type: string}}}
      responses:
        "201":
          description: For agents, a folder for each with its agent.conf, ca.pem, cert.pem and key.pem. For boxes, their count.
          content:
            application/zip: {schema: {type: string}}
            application/json: {schema: {type: object, properties: {enrolled: {type: integer}}}}
        "422":
          description: Some rows are bad, and nothing was enrolled
          content:
            application/problem+json:
              schema:
                allOf: [$ref: "#/components/schemas/Problem"]
                properties:
                  rows:
                    type: array
                    items:
                      type: object
                      properties: {line: {type: integer, description: From 1}, detail: {type: string}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/vehicles/{id}/retirement:
    parameters: [$ref: "#/components/parameters/id"]
    post:
      summary: Retire a vehicle
      description: Its certificates are revoked, its alerts close, and it leaves the lists of work and the feed. Its history stays.
      x-role: admin
      responses:
        "200": {$ref: "#/components/responses/Vehicle"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/vehicles/{id}/rental:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: Its rental state
      x-role: viewer
      responses:
        "200": {$ref: "#/components/responses/Rental"}
        default: {$ref: "#/components/responses/Problem"}
    put:
      summary: Set its rental state, as the booking system does when a trip starts and ends
      x-role: operator
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Rental"}}}
      responses:
        "200": {$ref: "#/components/responses/Rental"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/settings:
    get:
      summary: The operator's settings
      x-role: viewer
      responses:
        "200": {$ref: "#/components/responses/Settings"}
        default: {$ref: "#/components/responses/Problem"}
    patch:
      summary: Change some settings
      description: A member that is left out stays as it is, and null brings back its default.
      x-role: admin
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Settings"}}}
      responses:
        "200": {$ref: "#/components/responses/Settings"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/tokens:
    get:
      summary: The tokens, by name
      x-role: admin
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties: {items: {type: array, items: {$ref: "#/components/schemas/Token"}}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      summary: Issue a token
      description: Gives 409 if the name is taken.
      x-role: admin
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [name, role]
              properties: {name: {$ref: "#/components/schemas/Id"}, role: {enum: [viewer, operator, admin, ingest]}}
      responses:
        "201":
          description: The token, with its secret, which cannot be shown again
          content:
            application/json:
              schema: {allOf: [$ref: "#/components/schemas/Token"], properties: {secret: {type: string}}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/tokens/{id}:
    parameters: [$ref: "#/components/parameters/id"]
    delete:
      summary: Revoke the token of this name
      description: Gives 409 for the token that asks, so that nobody locks themselves out.
      x-role: admin
      responses:
        "204": {description: Revoked}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/audit:
    get:
      summary: Who changed what, the newest first
      x-role: admin
      parameters:
        - {name: actor, in: query, schema: {type: string}}
        - {name: subject, in: query, schema: {$ref: "#/components/schemas/Id"}}
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/to"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties: {items: {type: array, items: {$ref: "#/components/schemas/AuditEntry"}}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}

  /gbfs/v3/gbfs.json:
    get: &feed
      summary: Part of the public GBFS 3.0 feed; 404 until the setting gbfs_enabled is on
      security: []
      responses:
        "200":
          description: As GBFS describes it
          content: {application/json: {schema: {type: object}}}
        default: {$ref: "#/components/responses/Problem"}
  /gbfs/v3/system_information.json: {get: *feed}
  /gbfs/v3/vehicle_types.json: {get: *feed}
  /gbfs/v3/vehicle_status.json: {get: *feed}

  /api/v1/fleet:
    get:
      summary: The fleet in a few figures
      x-role: viewer
      responses:
        "200":
          description: The summary
          content: {application/json: {schema: {$ref: "#/components/schemas/Fleet"}}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/vehicles:
    get:
      summary: The vehicles, each as it last reported
      x-role: viewer
      parameters:
        - $ref: "#/components/parameters/battery_type"
        - {name: online, in: query, schema: {type: boolean}}
        - {name: revoked, in: query, schema: {type: boolean}}
        - {name: soc_below_pct, in: query, schema: {type: number, minimum: 0, maximum: 100}}
        - name: search
          in: query
          description: Part of the vehicle's or its pack's id, in any letter case
          schema: {type: string, maxLength: 64}
        - name: sort
          in: query
          description: A leading - reverses the order. Unknown values come last either way.
          schema:
            default: id
            enum: [id, -id, last_seen, -last_seen, soc_pct, -soc_pct, soh_pct, -soh_pct, range_km, -range_km,
                   max_temp_c, -max_temp_c]
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties: {items: {type: array, items: {$ref: "#/components/schemas/Vehicle"}}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      summary: Enrol one vehicle
      description: Gives 409 if the id is taken, unless `reissue` asks for a fresh bundle, which also brings back a retired vehicle.
      x-role: admin
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [id, battery_type]
              properties:
                id: {$ref: "#/components/schemas/Id"}
                battery_type: {$ref: "#/components/schemas/Id"}
                reissue: {type: boolean, default: false}
                link: {enum: [agent, box], default: agent}
                device_id: {$ref: "#/components/schemas/OptionalId", description: "A box's own id, such as its IMEI"}
      responses:
        "201":
          description: For an agent, a folder with its bundle, whose key the server does not keep. For a box, which needs no keys, the vehicle.
          content:
            application/zip: {schema: {type: string}}
            application/json: {schema: {$ref: "#/components/schemas/Vehicle"}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/vehicles/{id}:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: One vehicle, as it last reported
      x-role: viewer
      responses:
        "200": {$ref: "#/components/responses/Vehicle"}
        default: {$ref: "#/components/responses/Problem"}
    patch:
      summary: Say which pack is in a vehicle whose battery board has no serial number
      description: It holds for reports that arrive from now on and name no pack themselves. Null undoes it.
      x-role: operator
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties: {assigned_pack_id: {$ref: "#/components/schemas/OptionalId"}}
      responses:
        "200": {$ref: "#/components/responses/Vehicle"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/vehicles/{id}/range:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: How far it can go at a speed, and how fast it can cover a distance
      x-role: viewer
      parameters:
        - {name: speed_kmh, in: query, schema: {type: number, minimum: 0, maximum: 300}}
        - {name: distance_km, in: query, schema: {type: number, minimum: 0, maximum: 5000}}
      responses:
        "200":
          description: From the vehicle's latest report
          content: {application/json: {schema: {$ref: "#/components/schemas/Range"}}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/vehicles/{id}/orders:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: The speed cap and destination that the vehicle has been given, and whether it has confirmed them
      x-role: viewer
      responses:
        "200": {$ref: "#/components/responses/Orders"}
        default: {$ref: "#/components/responses/Problem"}
    patch:
      summary: Cap the speed, set a destination, or release the over-current latch
      description: A member that is left out stays as it is, and null lifts it. Orders wait for a vehicle that is offline.
      x-role: operator
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                speed_cap_kmh: {type: [number, "null"], minimum: 0, maximum: 200}
                destination_km:
                  type: [number, "null"]
                  minimum: 0
                  maximum: 1000
                  description: From where the vehicle hears of it. It keeps to the safe speed until it has gone that far.
                reset_latch: {type: boolean}
      responses:
        "200": {$ref: "#/components/responses/Orders"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/vehicles/{id}/telemetry:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: Its samples, the oldest first
      x-role: viewer
      parameters:
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/to"
        - name: step
          in: query
          description: >-
            Seconds, or a number with s, m, h or d. Each item is then the mean of the samples in one step, dated at its
            start, with the last position and pack. Steps count from 1970, and empty ones are left out.
          schema: {type: string, examples: ["60", 15m]}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 5000, default: 1000}}
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties: {items: {type: array, items: {$ref: "#/components/schemas/Sample"}}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/vehicles/{id}/events:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: Its warnings, trips and other events, the newest first
      x-role: viewer
      parameters:
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/to"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties: {items: {type: array, items: {$ref: "#/components/schemas/Event"}}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/samples:
    post:
      summary: Store samples from boxes
      description: >-
        At most 5,000 samples and 4 MiB, of any vehicles, in any order. The answer comes after they are committed. One
        with the time and values of a stored one is a duplicate, so a request can safely be repeated. Operators and
        admins may send samples too.
      x-role: ingest
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: array
              maxItems: 5000
              items:
                type: object
                description: The members of sample.schema.json, and one of these two
                properties:
                  vehicle_id: {$ref: "#/components/schemas/Id"}
                  device_id: {$ref: "#/components/schemas/Id"}
      responses:
        "200":
          description: What became of them
          content: {application/json: {schema: {$ref: "#/components/schemas/Delivery"}}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/unknown-devices:
    get:
      summary: Devices that have sent samples, and that no vehicle has
      description: To adopt one, enrol a box with its device_id, or give that to a vehicle. At most 20,000 are kept, each for 30 days.
      x-role: viewer
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties:
                  items:
                    type: array
                    items:
                      type: object
                      properties:
                        device_id: {$ref: "#/components/schemas/Id"}
                        samples: {type: integer, description: How many were refused}
                        first_seen: {$ref: "#/components/schemas/Time"}
                        last_seen: {$ref: "#/components/schemas/Time"}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/vehicles/{id}/device:
    parameters: [$ref: "#/components/parameters/id"]
    put:
      summary: Say which box is in a vehicle
      description: Gives 409 if another vehicle has it. A null takes the vehicle's away.
      x-role: admin
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties: {device_id: {$ref: "#/components/schemas/OptionalId"}}
      responses:
        "200": {$ref: "#/components/responses/Vehicle"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/vehicles/{id}/ignored-members:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: The members that were left out of its box's samples
      description: Each is kept for 30 days, and brought up to date once a minute. At most 32 unknown names are kept.
      x-role: viewer
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties:
                  items:
                    type: array
                    items:
                      type: object
                      properties:
                        field: {type: string}
                        detail: {type: string}
                        unknown: {type: boolean, description: No member has this name}
                        first_seen: {$ref: "#/components/schemas/Time"}
                        last_seen: {$ref: "#/components/schemas/Time"}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/packs:
    get:
      summary: Every pack that was ever reported, by id
      x-role: viewer
      parameters:
        - $ref: "#/components/parameters/battery_type"
        - {name: soh_below_pct, in: query, schema: {type: number, minimum: 0, maximum: 200}}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties: {items: {type: array, items: {$ref: "#/components/schemas/Pack"}}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/packs/{id}:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: One pack, as any vehicle last reported it
      x-role: viewer
      responses:
        "200":
          description: The pack
          content: {application/json: {schema: {$ref: "#/components/schemas/Pack"}}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/packs/{id}/history:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: A pack's health and use, day by day (UTC), oldest first. It outlasts retention.
      x-role: viewer
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties: {items: {type: array, items: {$ref: "#/components/schemas/PackDay"}}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/packs/{id}/vehicles:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: The vehicles that a pack has been in, latest first
      x-role: viewer
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties: {items: {type: array, items: {$ref: "#/components/schemas/PackStay"}}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/packs/{id}/record:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: A pack's lifetime figures, its weakest bank, and when it is expected to retire
      x-role: viewer
      responses:
        "200":
          description: The record
          content: {application/json: {schema: {$ref: "#/components/schemas/PackRecord"}}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/pack-records:
    get:
      summary: The record of every pack
      x-role: viewer
      parameters:
        - {name: sort, in: query, schema: {enum: [id, soh_pct, -soh_pct], default: id}}
        - $ref: "#/components/parameters/battery_type"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties: {items: {type: array, items: {$ref: "#/components/schemas/PackRecord"}}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/battery-types/{id}/trainings:
    parameters: [$ref: "#/components/parameters/id"]
    post:
      summary: Train a model on the stored rides of this battery type
      description: If the type has a training that is still queued, gives that one.
      x-role: operator
      responses:
        "202": {$ref: "#/components/responses/Training"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/imports:
    get:
      summary: The imports of history, the newest first
      x-role: viewer
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties: {items: {type: array, items: {$ref: "#/components/schemas/Import"}}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      summary: Import a vendor's export or another log
      description: >-
        Answers once the log is committed; follow it at /imports/{id}. It leaves live state alone, calls no webhook,
        and stores no row twice. With 16 uploads unfinished it gives 429. The parameters are the flags of
        `ampherd-server import`: see docs/imports.md.
      x-role: operator
      parameters:
        - {name: name, in: query, description: What to call the log, schema: {type: string, maxLength: 127}}
        - {name: vehicle_id, in: query, description: "Whose log it is, if no column says", schema: {type: string}}
        - name: battery_type
          in: query
          description: Enrols unknown vehicles as boxes of this type. It needs the role admin.
          schema: {type: string}
        - {name: zone, in: query, description: Of times that name none, schema: {type: string, default: UTC}}
        - {name: start, in: query, description: Of a log with no dates, schema: {type: string, format: date-time}}
        - {name: column, in: query, description: "As in soc=Battery;time=2", schema: {type: string}}
        - {name: unit, in: query, description: "As in speed=mph;odometer=m", schema: {type: string}}
        - {name: sign, in: query, schema: {enum: [auto, discharge-positive, charge-positive, state]}}
        - {name: separator, in: query, schema: {type: string}}
        - {name: decimal, in: query, schema: {enum: [auto, point, comma]}}
        - {name: date_order, in: query, schema: {enum: [auto, dmy, mdy, ymd]}}
        - {name: encoding, in: query, schema: {type: string}}
        - {name: header_line, in: query, schema: {type: integer, minimum: 1, maximum: 1000}}
      requestBody:
        required: true
        description: The file itself, of up to 1 GiB
        content: {text/csv: {schema: {type: string}}}
      responses:
        "202": {$ref: "#/components/responses/Import"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/imports/{id}:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: One import, with its progress and summary
      x-role: viewer
      responses:
        "200": {$ref: "#/components/responses/Import"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/trainings:
    get:
      summary: The trainings, the newest first
      x-role: viewer
      parameters:
        - $ref: "#/components/parameters/battery_type"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties: {items: {type: array, items: {$ref: "#/components/schemas/Training"}}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/trainings/{id}:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: One training
      x-role: viewer
      responses:
        "200": {$ref: "#/components/responses/Training"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/models:
    get:
      summary: The registry, the newest first
      x-role: viewer
      parameters:
        - $ref: "#/components/parameters/battery_type"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties: {items: {type: array, items: {$ref: "#/components/schemas/Model"}}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      summary: Upload the output of `ampherd-server fit`
      description: >-
        The id comes from the content.
        A model that is there already stays as it was, and gives 200, or 409 if it has another battery type.
        A model of another chemistry than the battery type's gives 409 without `force`, and 400 even with it if its
        range of voltage differs too.
      x-role: admin
      parameters:
        - $ref: "#/components/parameters/battery_type"
        - {name: force, in: query, schema: {type: boolean, default: false}}
      requestBody:
        required: true
        description: The file itself, of up to 256 KiB
        content: {application/json: {schema: {type: object}}}
      responses:
        "200": {$ref: "#/components/responses/Model"}
        "201": {$ref: "#/components/responses/Model"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/models/{id}:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: One model's origin and scores
      x-role: viewer
      responses:
        "200": {$ref: "#/components/responses/Model"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/models/{id}/file:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: The model itself, for `replay --model`
      x-role: viewer
      responses:
        "200":
          description: Byte for byte what vehicles get
          content: {application/json: {schema: {type: object}}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/rollouts:
    get:
      summary: The rollouts, the newest first
      x-role: viewer
      parameters:
        - $ref: "#/components/parameters/battery_type"
        - {name: model_id, in: query, schema: {$ref: "#/components/schemas/Id"}}
        - {name: state, in: query, schema: {$ref: "#/components/schemas/RolloutState"}}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties: {items: {type: array, items: {$ref: "#/components/schemas/Rollout"}}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      summary: Take a model to the vehicles of a battery type, in stages
      description: >-
        What the body leaves out of the plan comes from server.conf. Gives 409 if the type has a rollout that is running
        or paused, or if the model failed the gate and `force` is not set.
      x-role: admin
      requestBody:
        required: true
        content:
          application/json:
            schema:
              allOf: [$ref: "#/components/schemas/RolloutPlan"]
              required: [model_id]
              properties:
                model_id: {$ref: "#/components/schemas/Id"}
                battery_type:
                  $ref: "#/components/schemas/Id"
                  description: By default the one that the model was made for, or else the only one that suits
                force: {type: boolean, default: false}
      responses:
        "201": {$ref: "#/components/responses/Rollout"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/rollouts/{id}:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: One rollout
      x-role: viewer
      responses:
        "200": {$ref: "#/components/responses/Rollout"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/rollouts/{id}/vehicles:
    parameters: [$ref: "#/components/parameters/id"]
    get:
      summary: The vehicles that its stages have chosen, by id
      x-role: viewer
      parameters:
        - {name: state, in: query, schema: {$ref: "#/components/schemas/RolloutVehicleState"}}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/format"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/Page"]
                properties: {items: {type: array, items: {$ref: "#/components/schemas/RolloutVehicle"}}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/rollouts/{id}/pause:
    parameters: [$ref: "#/components/parameters/id"]
    post:
      summary: Choose, send to and judge no vehicle until it is resumed
      description: Gives 409 if the rollout's state does not allow it.
      x-role: operator
      responses:
        "200": {$ref: "#/components/responses/Rollout"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/rollouts/{id}/resume:
    parameters: [$ref: "#/components/parameters/id"]
    post:
      summary: Go on after a pause
      description: Gives 409 if the rollout's state does not allow it.
      x-role: admin
      responses:
        "200": {$ref: "#/components/responses/Rollout"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/rollouts/{id}/abort:
    parameters: [$ref: "#/components/parameters/id"]
    post:
      summary: End it. Vehicles that run the model keep it, and no other switches to it.
      description: Gives 409 if the rollout's state does not allow it.
      x-role: operator
      responses:
        "200": {$ref: "#/components/responses/Rollout"}
        default: {$ref: "#/components/responses/Problem"}

  /api/v1/rollouts/{id}/rollback:
    parameters: [$ref: "#/components/parameters/id"]
    post:
      summary: Send every vehicle back to the model before, also after the rollout has ended
      description: Gives 409 if the rollout's state does not allow it.
      x-role: operator
      responses:
        "200": {$ref: "#/components/responses/Rollout"}
        default: {$ref: "#/components/responses/Problem"}

components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: Made by `ampherd-server token`}

  parameters:
    id: {name: id, in: path, required: true, schema: {$ref: "#/components/schemas/Id"}}
    battery_type: {name: battery_type, in: query, schema: {$ref: "#/components/schemas/Id"}}
    limit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
    cursor: {name: cursor, in: query, description: The `next` of the page before, schema: {type: string}}
    format:
      name: format
      in: query
      description: CSV is not paged. An array such as bank_v becomes the columns bank1_v, bank2_v and so on;
        any other is one cell, with spaces between.
      schema: {enum: [json, csv], default: json}
    from: {name: from, in: query, description: At or after this, schema: {$ref: "#/components/schemas/Time"}}
    to: {name: to, in: query, description: Before this, schema: {$ref: "#/components/schemas/Time"}}

  requestBodies:
    Messages:
      required: true
      description: In the input's format, whatever the Content-Type
      content: {application/json: {schema: {}}, text/plain: {schema: {type: string}}}
    BatteryType:
      required: true
      content: {application/json: {schema: {$ref: "#/components/schemas/BatteryType"}}}

  responses:
    Problem:
      description: What went wrong, as in RFC 9457
      headers:
        Retry-After: {description: "With 429 and 503, the seconds to wait", schema: {type: integer}}
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    Alert:
      description: The alert
      content: {application/json: {schema: {$ref: "#/components/schemas/Alert"}}}
    Input:
      description: The input
      content: {application/json: {schema: {$ref: "#/components/schemas/Input"}}}
    InputWithSecret:
      description: The input, with its secret, which cannot be shown again
      content:
        application/json:
          schema: {allOf: [$ref: "#/components/schemas/Input"], properties: {secret: {type: string}}}
    Rental:
      description: The state
      content: {application/json: {schema: {$ref: "#/components/schemas/Rental"}}}
    Settings:
      description: Every setting
      content: {application/json: {schema: {$ref: "#/components/schemas/Settings"}}}
    Status:
      description: It does
      content: {application/json: {schema: {type: object, properties: {status: {type: string}}}}}
    BatteryType:
      description: The type, with every limit filled in
      content: {application/json: {schema: {$ref: "#/components/schemas/BatteryType"}}}
    Vehicle:
      description: The vehicle
      content: {application/json: {schema: {$ref: "#/components/schemas/Vehicle"}}}
    Orders:
      description: The orders
      content:
        application/json:
          schema:
            type: object
            properties:
              speed_cap_kmh: {$ref: "#/components/schemas/Number"}
              destination_km: {$ref: "#/components/schemas/Number", description: As it was given}
              revision: {type: integer, description: Rises with every change; 0 before the first}
              confirmed: {type: boolean, description: The vehicle's latest report shows that it has this revision}
    Import:
      description: The import
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/Import"]
            properties: {summary: {$ref: "#/components/schemas/ImportSummary"}}
    Training:
      description: The training
      content: {application/json: {schema: {$ref: "#/components/schemas/Training"}}}
    Model:
      description: The model's entry in the registry
      content: {application/json: {schema: {$ref: "#/components/schemas/Model"}}}
    Rollout:
      description: The rollout
      content: {application/json: {schema: {$ref: "#/components/schemas/Rollout"}}}

  schemas:
    Id: {type: string, pattern: "^[A-Za-z0-9][A-Za-z0-9._:-]{0,63}$"}
    OptionalId: {type: [string, "null"], pattern: "^[A-Za-z0-9][A-Za-z0-9._:-]{0,63}$"}
    Time: {type: string, format: date-time}
    OptionalTime: {type: [string, "null"], format: date-time}
    Number: {type: [number, "null"]}
    Flag: {type: [boolean, "null"]}
    Percent: {type: [number, "null"], minimum: 0, maximum: 100}
    Banks: {type: array, maxItems: 32, items: {type: [number, "null"]}, description: The first is bank 1}

    Problem:
      type: object
      properties:
        type: {type: string}
        title: {type: string}
        status: {type: integer}
        detail: {type: string}
        field: {type: [string, "null"], description: The parameter or member at fault}

    HealthStatus:
      enum: [known, learning, unverified, null]
      description: >-
        Whether soh_pct can be acted on. known: soh_sigma_pct is at most 4. learning: it is more, and soh_pct is a guess.
        unverified: it came with no sigma. Null with no soh_pct.

    Severity: {enum: [info, warning, critical]}
    Text: {type: [string, "null"]}

    Alert:
      type: object
      properties:
        id: {type: integer}
        vehicle_id: {$ref: "#/components/schemas/OptionalId", description: Null if it is about the server}
        pack_id: {$ref: "#/components/schemas/OptionalId"}
        kind: {type: string, description: "A kind of event, or high_temperature, silent, pack_failing, update_failed or certificate_expiring"}
        severity: {$ref: "#/components/schemas/Severity"}
        summary: {type: string, examples: ["Bank 3 is hotter than the others (9.2 °C)"]}
        bank: {type: [integer, "null"], minimum: 1}
        value: {$ref: "#/components/schemas/Number", description: When it opened}
        unit: {$ref: "#/components/schemas/Text"}
        detail: {$ref: "#/components/schemas/Text"}
        open: {type: boolean}
        opened_at: {$ref: "#/components/schemas/Time"}
        closed_at: {$ref: "#/components/schemas/OptionalTime"}
        late: {type: boolean, description: It was reported in a vehicle's backlog}
        acknowledged_at: {$ref: "#/components/schemas/OptionalTime"}
        acknowledged_by: {$ref: "#/components/schemas/Text"}
        note: {$ref: "#/components/schemas/Text"}

    Webhook:
      type: object
      properties:
        id: {$ref: "#/components/schemas/Id"}
        origin: {type: string, description: "The URL's scheme, host and port; the rest is often a secret"}
        least_severity: {$ref: "#/components/schemas/Severity"}
        created_at: {$ref: "#/components/schemas/Time"}
        waiting: {type: integer, description: Messages not yet delivered}
        delivered_at: {$ref: "#/components/schemas/OptionalTime", description: The last success}
        error: {$ref: "#/components/schemas/Text", description: Why the last attempt failed; null if it worked}

    InputFormat: {enum: [traccar, flespi, okai, omni, json]}
    MessagesKey: {type: [string, "null"], maxLength: 128, description: Where a body in the format json has its array}
    KeyMap:
      type: array
      maxItems: 64
      description: The format json needs one, with a device_id or vehicle_id
      items:
        type: object
        additionalProperties: false
        required: [key, field]
        properties:
          key: {type: string, maxLength: 128, examples: [bms.cells.0]}
          field: {type: [string, "null"], description: "A sample's member, or charging or locked; null leaves the key out"}
          scale: {type: number, default: 1}
          offset: {type: number, default: 0, description: Added after the scale}
          no_value: {$ref: "#/components/schemas/Number", description: What the sender puts for a value that it lacks}
    Input:
      type: object
      properties:
        id: {$ref: "#/components/schemas/Id"}
        format: {$ref: "#/components/schemas/InputFormat"}
        url: {type: string, description: "Where its messages go, by this request's Host and X-Forwarded-Proto"}
        map: {$ref: "#/components/schemas/KeyMap"}
        messages_key: {$ref: "#/components/schemas/MessagesKey"}
        created_at: {$ref: "#/components/schemas/Time"}
        received_at: {$ref: "#/components/schemas/OptionalTime", description: "The last body, to within a second"}
        stored_at: {$ref: "#/components/schemas/OptionalTime", description: The last that gave a new sample}
        problem: {$ref: "#/components/schemas/Text", description: The last thing that was refused or left out}
        problem_at: {$ref: "#/components/schemas/OptionalTime"}
    MessageNote:
      type: object
      properties:
        field: {$ref: "#/components/schemas/Text"}
        detail: {type: string}
    MessagePreview:
      type: object
      properties:
        index: {type: integer}
        outcome: {enum: [stored, duplicate, empty, refused]}
        device_id: {$ref: "#/components/schemas/OptionalId"}
        vehicle_id: {$ref: "#/components/schemas/OptionalId"}
        refusal: {$ref: "#/components/schemas/MessageNote", type: [object, "null"]}
        sample: {type: [object, "null"], description: "As in sample.schema.json, with only the members that it has"}
        ignored: {type: array, items: {$ref: "#/components/schemas/MessageNote"}, description: Members at fault}
        passed_over: {type: array, items: {$ref: "#/components/schemas/MessageNote"}, description: Sound but not stored}
        unread: {type: array, maxItems: 200, items: {type: string}, description: Keys that a map could take}

    Swap:
      type: object
      properties:
        vehicle_id: {$ref: "#/components/schemas/Id"}
        urgency:
          enum: [unsafe, now, soon]
          description: "unsafe: it has a critical alert. now: it cannot serve a typical trip. soon: fewer than swap_soon_trips."
        trips_left: {$ref: "#/components/schemas/Number"}
        soc_pct: {$ref: "#/components/schemas/Percent"}
        range_km: {$ref: "#/components/schemas/Number"}
        battery_type: {$ref: "#/components/schemas/Id"}
        pack_id: {$ref: "#/components/schemas/OptionalId"}
        lat: {$ref: "#/components/schemas/Number"}
        lon: {$ref: "#/components/schemas/Number"}
        distance_km: {$ref: "#/components/schemas/Number", description: "From the given point, in a straight line"}
        rental_state: {$ref: "#/components/schemas/RentalState"}
        online: {type: boolean}
        last_seen: {$ref: "#/components/schemas/OptionalTime"}

    RentalState: {enum: [available, reserved, rented, disabled, removed], description: "removed: not on the street"}
    Rental:
      type: object
      required: [state]
      properties: {state: {$ref: "#/components/schemas/RentalState"}}

    Token:
      type: object
      properties:
        name: {$ref: "#/components/schemas/Id"}
        role: {enum: [viewer, operator, admin, ingest]}
        created_at: {$ref: "#/components/schemas/Time"}

    AuditEntry:
      type: object
      properties:
        time: {$ref: "#/components/schemas/Time"}
        actor: {type: string, description: "A token's name, or 'command line (USER)'"}
        action: {type: string, examples: ["PATCH /vehicles/{id}/orders", enroll]}
        subject: {$ref: "#/components/schemas/OptionalId", description: What it was done to}
        detail: {$ref: "#/components/schemas/Text", description: "What was asked, as JSON text, with no secret"}

    Settings:
      type: object
      properties:
        alert_low_charge_pct: {type: number, minimum: 0, maximum: 100, default: 15}
        alert_max_temp_c: {type: [number, "null"], minimum: 20, maximum: 100, description: Warns of a bank this warm; off if null}
        alert_imbalance_v: {type: [number, "null"], minimum: 0.005, maximum: 5, description: "Between banks, at rest. If null, the battery type's limit."}
        alert_silent_s: {type: number, minimum: 1, maximum: 2592000, default: 1800}
        alert_certificate_days: {type: number, minimum: 1, maximum: 36500, default: 30}
        alert_open_after_s: {type: number, minimum: 0, maximum: 3600, default: 30, description: How long a reading must stay past a threshold}
        alert_close_after_s: {type: number, minimum: 0, maximum: 86400, default: 120, description: How long a condition must stay away}
        pack_retirement_soh_pct: {type: number, minimum: 10, maximum: 100, default: 80}
        typical_trip_km: {type: number, minimum: 0.1, maximum: 200, default: 3}
        typical_trip_pct: {type: number, minimum: 0.1, maximum: 100, default: 10, description: For vehicles that report no range}
        swap_soon_trips: {type: number, minimum: 1, maximum: 50, default: 2}
        map_tile_url: {type: [string, "null"], description: "http or https, with {z}, {x} and {y}"}
        map_attribution: {$ref: "#/components/schemas/Text"}
        gbfs_enabled: {type: boolean, default: false, description: "Needs gbfs_url, gbfs_system_id, gbfs_name and gbfs_contact_email"}
        gbfs_url: {type: [string, "null"], description: "This server as the public reaches it, such as https://fleet.example.org"}
        gbfs_system_id: {$ref: "#/components/schemas/OptionalId"}
        gbfs_name: {$ref: "#/components/schemas/Text"}
        gbfs_contact_email: {$ref: "#/components/schemas/Text"}
        gbfs_language: {type: string, default: en}
        gbfs_timezone: {type: string, default: Etc/UTC}
        gbfs_opening_hours: {type: string, default: 24/7, description: As OpenStreetMap writes them}
        gbfs_form_factor: {enum: [scooter_standing, scooter_seated, moped, bicycle, cargo_bicycle, other], default: scooter_standing}
        gbfs_wh_per_km: {type: number, minimum: 1, maximum: 500, default: 15, description: "For a type's greatest range, and vehicles that report no range"}

    Page:
      type: object
      properties:
        next: {type: [string, "null"], description: The cursor of the next page; null on the last}

    BatteryType:
      type: object
      description: The ratings are one cell's, or for lead-acid one 12 V block's.
      required: [id, chemistry, capacity_ah, min_v, max_v, series, parallel]
      properties:
        id: {$ref: "#/components/schemas/Id"}
        chemistry: {enum: [nmc, nca, lfp, lead-acid]}
        capacity_ah: {type: number, minimum: 0.01, maximum: 2000}
        min_v: {type: number, description: "Empty, under load"}
        max_v: {type: number, description: At the end of a charge}
        series: {type: integer, minimum: 1, maximum: 32, description: Banks in the pack}
        parallel: {type: integer, minimum: 1, maximum: 200, description: Cells in a bank}
        limits:
          type: object
          description: >-
            Protection limits, under the names of agent.conf's [limits], such as bank_max_v and max_temp_c. Any that is
            left out takes its default for the chemistry and size.
          additionalProperties: {type: number}

    PackReading:
      type: object
      properties:
        current_a: {$ref: "#/components/schemas/Number", description: The mean since the sample before}
        voltage_v: {$ref: "#/components/schemas/Number"}
        soc_pct: {$ref: "#/components/schemas/Percent", description: State of charge}
        soh_pct: {$ref: "#/components/schemas/Number", description: Capacity as a share of the rated one}
        soh_sigma_pct: {$ref: "#/components/schemas/Number", description: "One standard deviation of soh_pct, in points"}
        soh_status: {$ref: "#/components/schemas/HealthStatus"}
        bank_v: {$ref: "#/components/schemas/Banks"}
        bank_temp_c: {$ref: "#/components/schemas/Banks"}

    PackFigures:
      type: object
      properties:
        soc_sigma_pct: {$ref: "#/components/schemas/Percent", description: The standard deviation of soc_pct}
        usable_wh: {$ref: "#/components/schemas/Number", description: Until the weakest bank reaches cut-off}
        capacity_ah: {$ref: "#/components/schemas/Number"}
        resistance_ohm: {$ref: "#/components/schemas/Number"}

    Control:
      type: object
      description: What the agent has decided. It is carried out as far as the agent's config lets it act.
      properties:
        charge_allowed: {$ref: "#/components/schemas/Flag"}
        discharge_allowed: {$ref: "#/components/schemas/Flag"}
        discharge_limit_a: {$ref: "#/components/schemas/Number"}
        regen_limit_a: {$ref: "#/components/schemas/Number"}
        charge_limit_a: {$ref: "#/components/schemas/Number"}
        speed_limit_kmh: {$ref: "#/components/schemas/Number", description: "The lowest cap, as far as it has come in"}
        speed_limited_by: {enum: [none, protection, operator, destination, null]}
        destination_left_km: {$ref: "#/components/schemas/Number"}
        controller_temp_c: {$ref: "#/components/schemas/Number", description: Of the motor controller}
        motor_temp_c: {$ref: "#/components/schemas/Number"}
        cannot_arrive: {$ref: "#/components/schemas/Flag", description: No speed covers the destination}
        cruising: {$ref: "#/components/schemas/Flag"}
        conditions: {type: array, items: {type: string}, description: The kinds of event that are active}
        balancing_banks: {type: array, items: {type: integer, minimum: 1}}
        lights: {type: array, items: {enum: [unlit, red, yellow, green]}, description: One for each bank}
        thermal_light: {$ref: "#/components/schemas/Flag"}
        charger_stages: {type: array, items: {type: string}, description: One for each channel of the agent's charger}
        simulated: {$ref: "#/components/schemas/Flag", description: No real vehicle is behind the readings}

    Ride:
      type: object
      properties:
        speed_kmh: {$ref: "#/components/schemas/Number"}
        range_km: {$ref: "#/components/schemas/Number"}
        lat: {$ref: "#/components/schemas/Number"}
        lon: {$ref: "#/components/schemas/Number"}
        pack_id: {$ref: "#/components/schemas/Id"}
        clock_corrected: {type: boolean, description: "The vehicle's clock was wrong, so `time` is the server's work"}

    Sample:
      description: Only the last sample of each report has a position.
      allOf: [$ref: "#/components/schemas/PackReading", $ref: "#/components/schemas/Ride"]
      properties:
        time: {$ref: "#/components/schemas/Time"}

    Vehicle:
      allOf:
        - $ref: "#/components/schemas/PackReading"
        - $ref: "#/components/schemas/PackFigures"
        - $ref: "#/components/schemas/Ride"
        - $ref: "#/components/schemas/Control"
      properties:
        id: {$ref: "#/components/schemas/Id"}
        battery_type: {$ref: "#/components/schemas/Id"}
        online: {type: boolean, description: Heard from within fleet.offline_after_s}
        last_seen: {$ref: "#/components/schemas/OptionalTime", description: "When any report last arrived, even an old one"}
        time: {$ref: "#/components/schemas/OptionalTime", description: When these values were measured}
        situation: {enum: [unknown, parked, charging, congested, free-flowing, climbing]}
        odometer_km: {$ref: "#/components/schemas/Number"}
        parked_h: {$ref: "#/components/schemas/Number", description: Since it was last ridden or charged}
        position_time: {$ref: "#/components/schemas/OptionalTime", description: "Of lat and lon, the last fix"}
        assigned_pack_id: {$ref: "#/components/schemas/OptionalId"}
        model_id: {$ref: "#/components/schemas/OptionalId", description: The model that made the estimates}
        wanted_model_id: {$ref: "#/components/schemas/OptionalId", description: Null until a rollout has reached it}
        update_state:
          enum: [pending, shadow, ready, probation, running, refused, going_back, reverted, lost, null]
          description: How far it has come with the wanted model
        update_problem: {type: [string, "null"], description: "Unless it has taken that, why it last gave a model up"}
        model_error_mv: {$ref: "#/components/schemas/Number", description: In forecasting a cell's voltage through a ride}
        key_generation: {type: integer, description: Of the signing key that it trusts}
        missing_reports:
          type: integer
          minimum: 0
          description: Gaps in its numbering. They are still to come, were dropped from a full spool, or were refused.
        enrolled_at: {$ref: "#/components/schemas/Time"}
        revoked: {type: boolean}
        link: {enum: [agent, box], description: "By what last reported for it, or until then by its enrolment"}
        device_id: {$ref: "#/components/schemas/OptionalId"}
        reported_soc_pct: {$ref: "#/components/schemas/Percent", description: The charge that its box gives}
        estimated_until:
          $ref: "#/components/schemas/OptionalTime"
          description: A box's samples have their estimates up to here. A late sample moves it back.

    SampleNotes:
      type: array
      items:
        type: object
        properties:
          index: {type: integer, description: "The sample's place in the request, from 0"}
          field: {type: [string, "null"]}
          detail: {type: string}

    Delivery:
      type: object
      properties:
        stored: {type: integer}
        duplicates: {type: integer}
        refused: {$ref: "#/components/schemas/SampleNotes", description: Whole samples that were not stored}
        ignored: {$ref: "#/components/schemas/SampleNotes", description: "Bad members of stored samples; the first 10,000"}

    Pack:
      allOf: [$ref: "#/components/schemas/PackReading", $ref: "#/components/schemas/PackFigures"]
      properties:
        id: {$ref: "#/components/schemas/Id"}
        battery_type: {$ref: "#/components/schemas/Id"}
        vehicle_id: {$ref: "#/components/schemas/OptionalId", description: Null once that vehicle has another pack}
        last_vehicle_id: {$ref: "#/components/schemas/Id"}
        first_seen: {$ref: "#/components/schemas/Time"}
        time: {$ref: "#/components/schemas/Time", description: When these values were measured}

    PackUse:
      type: object
      properties:
        soh_pct: {$ref: "#/components/schemas/Number", description: The last that was reported}
        soh_sigma_pct: {$ref: "#/components/schemas/Number", description: Of that soh_pct}
        soh_status: {$ref: "#/components/schemas/HealthStatus"}
        resistance_ohm: {$ref: "#/components/schemas/Number", description: The last that was reported}
        discharged_ah: {type: number}
        charged_ah: {type: number, description: Regeneration included}
        discharged_wh: {type: number}
        charged_wh: {type: number}
        distance_km: {type: number}
        deep_discharges: {type: integer, description: Times that a bank fell below its lower voltage limit}
        hot_s: {type: number, description: Time with a bank at or above 45 °C}
        cold_s: {type: number, description: Time with a bank below 0 °C}
        charged_hot_s: {type: number}
        charged_cold_s: {type: number}
        weakest_bank: {type: [integer, "null"], description: The lowest at the deepest point of discharge}
        weakest_bank_gap_v: {$ref: "#/components/schemas/Number", description: How far below the banks' mean it was}

    PackDay:
      allOf: [$ref: "#/components/schemas/PackUse"]
      properties:
        day: {type: string, format: date}
        bank_offset_v:
          $ref: "#/components/schemas/Banks"
          description: Each bank's mean voltage less the pack's median, under light load. Empty with no such reading.

    PackStay:
      type: object
      properties:
        vehicle_id: {$ref: "#/components/schemas/Id"}
        from: {$ref: "#/components/schemas/Time"}
        to: {$ref: "#/components/schemas/Time"}
        distance_km: {type: number}

    PackRecord:
      description: Sums are since `first_seen`, and the weakest bank is of the last 7 days of use.
      allOf: [$ref: "#/components/schemas/PackUse"]
      properties:
        id: {$ref: "#/components/schemas/Id"}
        battery_type: {$ref: "#/components/schemas/Id"}
        first_seen: {$ref: "#/components/schemas/Time"}
        rated_ah: {type: number}
        capacity_ah: {$ref: "#/components/schemas/Number", description: What remains}
        full_cycles: {type: number, description: discharged_ah over rated_ah}
        self_discharge_pct_per_month:
          $ref: "#/components/schemas/Number"
          description: The fall in charge over long rests, so with the vehicle's own drain. Null before a day of them.
        retirement_soh_pct: {type: number, description: The threshold}
        retirement:
          enum: [due, near, dated, undated, learning, unverified, null]
          description: >-
            due: health is known and below the threshold, or its whole band is. near: it may be there, and has no date.
            dated: see retires_at. undated: no fade shows yet beyond the gauge's error. Otherwise as soh_status.
        soh_pct_per_month:
          $ref: "#/components/schemas/Number"
          description: The trend, however uncertain. Null before 3 days of health, and while it is being learned.
        retires_at:
          $ref: "#/components/schemas/OptionalTime"
          description: When health is likely to reach the threshold. Null unless retirement is dated; never before today.
        retires_earliest: {$ref: "#/components/schemas/OptionalTime", description: The start of the 95 % interval}
        retires_latest: {$ref: "#/components/schemas/OptionalTime", description: Its end}
        suspect_offset_v: {type: number, description: The bank_offset_v below which an agent raises suspect_bank}

    Event:
      type: object
      properties:
        time: {$ref: "#/components/schemas/Time"}
        kind: {type: string, examples: [over_voltage, over_temperature, pack_swapped]}
        severity: {enum: [info, warning, critical]}
        cleared: {type: boolean, description: This tells of the condition's end}
        bank: {type: [integer, "null"], minimum: 1, description: Null for the whole pack}
        value: {$ref: "#/components/schemas/Number"}
        unit: {type: [string, "null"]}
        detail: {type: [string, "null"]}
        pack_id: {$ref: "#/components/schemas/Id"}
        received_at: {$ref: "#/components/schemas/Time"}

    Range:
      type: object
      properties:
        time: {$ref: "#/components/schemas/OptionalTime"}
        speed_kmh: {$ref: "#/components/schemas/Number", description: As asked}
        range_km: {$ref: "#/components/schemas/Number", description: "At that speed, or with none, as lately ridden"}
        distance_km: {$ref: "#/components/schemas/Number", description: As asked}
        safe_speed_kmh:
          $ref: "#/components/schemas/Number"
          description: The highest speed that covers the distance with a reserve. Null if none does.
        curve:
          type: array
          description: Empty if the vehicle sends none; nothing can then be said of a speed or a distance.
          items: {type: object, properties: {speed_kmh: {type: number}, range_km: {type: number}}}

    Fleet:
      type: object
      description: All but `revoked` leave out revoked vehicles.
      properties:
        vehicles: {type: integer}
        online: {type: integer}
        never_seen: {type: integer}
        simulated: {type: integer}
        critical_alerts: {type: integer, description: Open}
        warning_alerts: {type: integer, description: Open}
        unacknowledged_alerts: {type: integer, description: Open}
        swaps: {type: integer, description: The length of the swap list}
        swaps_now: {type: integer, description: Those of them that are unsafe or cannot serve a trip}
        revoked: {type: integer}
        low_charge: {type: integer, description: Below the setting alert_low_charge_pct}
        charging: {type: integer}
        mean_soc_pct: {$ref: "#/components/schemas/Percent"}
        mean_soh_pct: {$ref: "#/components/schemas/Number", description: Guesses included}
        mean_known_soh_pct: {$ref: "#/components/schemas/Number", description: Of those whose soh_status is known}
        mean_known_soh_sigma_pct: {$ref: "#/components/schemas/Number", description: The mean of their sigmas}
        soh_known: {type: integer, description: Vehicles with that soh_status}
        soh_learning: {type: integer}
        soh_unverified: {type: integer}
        max_temp_c: {$ref: "#/components/schemas/Number", description: The warmest bank of any vehicle that is online}

    Import:
      type: object
      properties:
        id: {type: integer}
        name: {type: string}
        state: {enum: [queued, running, done, failed]}
        detail: {type: string, description: "What it is doing, or why it failed"}
        progress_pct: {type: number}
        bytes: {type: integer}
        rows: {type: integer, description: "Read so far. Once it is done, the sum of the next three."}
        stored: {type: integer}
        duplicates: {type: integer}
        skipped: {type: integer}
        created_by: {type: [string, "null"], description: A token's name; null for the command}
        created_at: {type: string, format: date-time}
        started_at: {type: [string, "null"], format: date-time}
        ended_at: {type: [string, "null"], format: date-time}
    ImportSummary:
      type: object
      properties:
        vehicles: {type: integer}
        from: {type: [string, "null"], format: date-time}
        to: {type: [string, "null"], format: date-time}
        samples_waiting: {type: integer, description: To be estimated. The packs are not final until it is 0.}
        skips:
          type: array
          items: {type: object, properties: {reason: {type: string}, rows: {type: integer}, example: {type: string}}}
        notes: {type: array, items: {type: string}, description: How the log was read}
        packs:
          type: array
          description: Up to 100 that need a look, the gravest first
          items:
            type: object
            properties:
              id: {type: string}
              reasons:
                type: array
                items:
                  type: object
                  properties:
                    kind:
                      type: string
                      description: An event's kind, hot, charged_cold, deep_discharge, retirement_due or retirement_near
                    amount: {type: number}
                    unit: {enum: [times, s, "%"]}
    Training:
      type: object
      properties:
        id: {type: integer}
        battery_type: {$ref: "#/components/schemas/Id"}
        state: {enum: [queued, running, done, failed], description: "done: it made a model, whatever the gate said"}
        detail: {type: string, description: "For people: its progress, its result, or what is missing"}
        model_id: {$ref: "#/components/schemas/OptionalId"}
        gate: {enum: [passed, failed, null]}
        error_pct: {$ref: "#/components/schemas/Number", description: Of charge on rides kept out of training}
        incumbent_id: {$ref: "#/components/schemas/OptionalId", description: The model that it was set against}
        incumbent_error_pct: {$ref: "#/components/schemas/Number"}
        created_by: {$ref: "#/components/schemas/OptionalId", description: A token's name; null for the schedule}
        created_at: {$ref: "#/components/schemas/Time"}
        started_at: {$ref: "#/components/schemas/OptionalTime"}
        ended_at: {$ref: "#/components/schemas/OptionalTime"}

    Model:
      type: object
      properties:
        id: {$ref: "#/components/schemas/Id"}
        origin: {enum: [built-in, upload, training]}
        created_at: {$ref: "#/components/schemas/OptionalTime"}
        created_by: {$ref: "#/components/schemas/OptionalId", description: A token's name}
        description: {type: [string, "null"], description: What it was fitted on}
        chemistry: {enum: [nmc, nca, lfp, lead-acid]}
        battery_type: {$ref: "#/components/schemas/OptionalId", description: That it was trained or uploaded for}
        current_for: {type: array, items: {$ref: "#/components/schemas/Id"}, description: Battery types}
        gate: {enum: [passed, failed, null], description: Null unless it was trained here}
        error_pct: {$ref: "#/components/schemas/Number", description: At the gate}
        incumbent_id: {$ref: "#/components/schemas/OptionalId", description: The model that it was set against}
        incumbent_error_pct: {$ref: "#/components/schemas/Number"}
        cell_make: {type: [string, "null"], description: "The cell that a built-in model was fitted on, if any"}
        other_make_soc_error_pct:
          $ref: "#/components/schemas/Number"
          description: A built-in model's mean error in charge on another make, from mid-ride. Null if never measured.
        other_make_soh_error_pct:
          $ref: "#/components/schemas/Number"
          description: The same in health, over the life of a cell that is never emptied
        scores: {type: [object, "null"], description: "The gate's other figures, or the quality that `fit` found"}

    RolloutState: {enum: [running, paused, completed, aborted, rolled_back]}

    RolloutPlan:
      type: object
      properties:
        stages:
          type: array
          maxItems: 10
          items: {type: number, exclusiveMinimum: 0, maximum: 100}
          description: Percentages of the vehicles that are online, rising to 100
        answer_s: {type: number, minimum: 1, description: A vehicle that has not answered by then is passed over}
        silence_s: {type: number, minimum: 1, description: One that got the model and is silent this long has failed}
        timeout_s: {type: number, minimum: 1, description: As has one that does not run it by then}
        soak_s: {type: number, minimum: 0, description: For which a vehicle must go on reporting the model}
        running_pct: {type: number, minimum: 1, maximum: 100, description: Of a stage's vehicles that must have}
        failed_pct: {type: number, minimum: 0, maximum: 99, description: Of the vehicles so far that may fail}
        shadow_s: {type: number, minimum: 0, description: Of riding with the model in shadow}
        patience_s: {type: number, minimum: 0, description: How long to wait for riding}
        probation_s: {type: number, minimum: 0, description: Of riding in which a vehicle may go back by itself}
        worse_ratio: {type: number, minimum: 1, description: Of new error to old at which the model is given up}

    Rollout:
      allOf: [$ref: "#/components/schemas/RolloutPlan"]
      properties:
        id: {type: integer}
        battery_type: {$ref: "#/components/schemas/Id"}
        model_id: {$ref: "#/components/schemas/Id"}
        from_model_id: {$ref: "#/components/schemas/Id", description: What a rollback returns to}
        state: {$ref: "#/components/schemas/RolloutState"}
        stage: {type: integer, minimum: 1, description: "A place in `stages`, from 1"}
        reason: {type: [string, "null"], description: "What it waits for, or why it stopped"}
        vehicles: {type: integer, description: Of the battery type. This and the next two are as of now.}
        wanted: {type: integer, description: That should run the model}
        running: {type: integer, description: That report running it}
        error_mv: {$ref: "#/components/schemas/Number", description: The median on the new model}
        old_error_mv: {$ref: "#/components/schemas/Number", description: The median on the old}
        release: {type: integer, description: The counter that is signed with the model}
        force: {type: boolean}
        created_by: {$ref: "#/components/schemas/OptionalId", description: Null for the automatic loop}
        created_at: {$ref: "#/components/schemas/Time"}
        ended_at: {$ref: "#/components/schemas/OptionalTime"}

    RolloutVehicleState:
      enum: [invited, sent, shadow, ready, running, refused, reverted, silent, late, offline, superseded]
      description: Refused, reverted, silent and late are failures. Offline and superseded vehicles do not count.

    RolloutVehicle:
      type: object
      properties:
        id: {$ref: "#/components/schemas/Id"}
        stage: {type: integer, minimum: 1}
        state: {$ref: "#/components/schemas/RolloutVehicleState"}
        problem: {type: [string, "null"], description: In the vehicle's own words}
        wanted_model_id: {$ref: "#/components/schemas/OptionalId"}
        model_id: {$ref: "#/components/schemas/OptionalId", description: That it reports running}
        model_error_mv: {$ref: "#/components/schemas/Number"}
        error_before_mv: {$ref: "#/components/schemas/Number", description: When it was chosen}
        last_seen: {$ref: "#/components/schemas/OptionalTime"}
