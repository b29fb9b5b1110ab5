openapi: 3.1.0
info:
  title: roam node
  version: "1"
  description: |
    The HTTP API of roamd. Later releases may add routes, keys and values, so ignore those that you do not know.
    A key that does not apply is absent, except under /meshsos, where it is null.
  license: {name: MIT, identifier: MIT}
servers:
  - url: http://127.0.0.1:4331
security:
  - {}
  - token: []

paths:
  /v1/messages:
    post:
      operationId: send
      summary: Send a message
      parameters: [$ref: "#/components/parameters/key"]
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Send"}
            example: {type: text, to: 23, text: Patient in bed 3 ready}
      responses:
        "200": {$ref: "#/components/responses/Again"}
        "201": {$ref: "#/components/responses/Stored"}
        "202": {$ref: "#/components/responses/Unstored"}
        default: {$ref: "#/components/responses/Refusal"}
    get:
      operationId: listMessages
      summary: List messages, newest first
      parameters:
        - {name: protocol, in: query, schema: {$ref: "#/components/schemas/Protocol"}}
        - {name: type, in: query, schema: {$ref: "#/components/schemas/Type"}}
        - $ref: "#/components/parameters/direction"
        - $ref: "#/components/parameters/state"
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/to"
        - $ref: "#/components/parameters/outbox"
        - $ref: "#/components/parameters/before"
        - $ref: "#/components/parameters/limit"
      responses:
        "200": {$ref: "#/components/responses/Page"}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/messages/{id}:
    get:
      operationId: getMessage
      summary: Get one message
      parameters: [$ref: "#/components/parameters/id"]
      responses:
        "200": {description: The message, content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/messages/{id}/history:
    get:
      operationId: getHistory
      summary: Get what happened to a message here, even to one that was only relayed
      parameters: [$ref: "#/components/parameters/id"]
      responses:
        "200": {description: "The last 1,000 steps, oldest first", content: {application/json: {schema: {$ref: "#/components/schemas/History"}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/files:
    post:
      operationId: sendFile
      summary: Send a file of up to 256 KiB to one node
      parameters:
        - {name: to, in: query, required: true, schema: {type: integer, minimum: 1, maximum: 65534}}
        - {name: name, in: query, required: true, schema: {type: string}}
        - $ref: "#/components/parameters/key"
      requestBody: {required: true, content: {application/octet-stream: {}}}
      responses:
        "200": {$ref: "#/components/responses/Again"}
        "201": {$ref: "#/components/responses/Stored"}
        "202": {$ref: "#/components/responses/Unstored"}
        default: {$ref: "#/components/responses/Refusal"}
    get:
      operationId: listFiles
      summary: List the messages that are files, newest first
      parameters:
        - $ref: "#/components/parameters/direction"
        - $ref: "#/components/parameters/state"
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/to"
        - $ref: "#/components/parameters/outbox"
        - $ref: "#/components/parameters/before"
        - $ref: "#/components/parameters/limit"
      responses:
        "200": {$ref: "#/components/responses/Page"}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/files/{id}:
    get:
      operationId: getFile
      summary: Download a file
      parameters: [$ref: "#/components/parameters/id"]
      responses:
        "200": {description: Its contents, content: {application/octet-stream: {}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/events:
    get:
      operationId: followEvents
      summary: Follow messages and the network
      parameters:
        - {name: Last-Event-ID, in: header, description: First send the messages that changed after this event., schema: {type: string}}
      responses:
        "200":
          description: Server-sent events. The data of `message` and `update` is a Message, and that of `network` a Step.
          content: {text/event-stream: {}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/status:
    get:
      operationId: getStatus
      summary: Get the node's state
      responses:
        "200": {description: The state, content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/neighbours:
    get:
      operationId: listNeighbours
      summary: List the nodes that are or were heard directly
      responses:
        "200": {description: In order of ID, content: {application/json: {schema: {$ref: "#/components/schemas/Neighbours"}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/keys:
    get:
      operationId: listKeys
      summary: List the public keys that the node trusts
      responses:
        "200": {description: "Those configured, then those announced", content: {application/json: {schema: {$ref: "#/components/schemas/Keys"}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/blackbox:
    post:
      operationId: saveBlackBox
      summary: Save the last seconds of samples on the node's disk
      responses:
        "201": {description: Saved, content: {application/json: {schema: {$ref: "#/components/schemas/Recording"}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /meshsos/messages:
    get:
      operationId: listMeshSOS
      summary: List MeshSOS messages, newest first by their timestamps
      parameters:
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 500, default: 50}}
      responses:
        "200": {$ref: "#/components/responses/SOSMessages"}
        default: {$ref: "#/components/responses/Refusal"}
  /meshsos/messages/urgent:
    get:
      operationId: listUrgentMeshSOS
      summary: List MeshSOS messages, the most urgent first
      parameters:
        - {name: min_urgency, in: query, schema: {type: integer, minimum: 1, maximum: 3, default: 2}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 500, default: 100}}
      responses:
        "200": {$ref: "#/components/responses/SOSMessages"}
        default: {$ref: "#/components/responses/Refusal"}
  /meshsos/nodes:
    get:
      operationId: listMeshSOSNodes
      summary: List MeshSOS senders, the latest first
      responses:
        "200": {description: The senders, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/SOSNode"}}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /meshsos/health:
    get:
      operationId: getMeshSOSHealth
      summary: Get the store's health, as MeshSOS reports it
      responses:
        "200": {description: The health, content: {application/json: {schema: {$ref: "#/components/schemas/SOSHealth"}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /metrics:
    get:
      operationId: getMetrics
      summary: Get Prometheus metrics
      responses:
        "200": {description: The metrics, content: {text/plain: {}}}
        default: {$ref: "#/components/responses/Refusal"}
  /healthz:
    get:
      operationId: getHealth
      summary: Get the node's health
      description: It needs no token, but without one the details are left out.
      security: []
      responses:
        "200": {description: No check fails, content: {application/json: {schema: {$ref: "#/components/schemas/Health"}}}}
        "503": {description: A check fails, content: {application/json: {schema: {$ref: "#/components/schemas/Health"}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /openapi.yaml:
    get:
      operationId: getOpenAPI
      summary: Get this file
      security: []
      responses:
        "200": {description: This file, content: {application/yaml: {}}}
        default: {$ref: "#/components/responses/Refusal"}

components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: "Needed if the node has any tokens, as it must off loopback."}

  parameters:
    id: {name: id, in: path, required: true, schema: {$ref: "#/components/schemas/ID"}}
    key: {name: Idempotency-Key, in: header, description: A repeat with the same key sends nothing more., schema: {type: string}}
    direction: {name: direction, in: query, schema: {enum: [in, out]}}
    state: {name: state, in: query, schema: {$ref: "#/components/schemas/State"}}
    from: {name: from, in: query, schema: {$ref: "#/components/schemas/Address"}}
    to: {name: to, in: query, schema: {$ref: "#/components/schemas/Address"}}
    outbox: {name: outbox, in: query, description: Only what the node is still sending., schema: {enum: ["true"]}}
    before: {name: before, in: query, description: The `next` of the page before., schema: {type: string}}
    limit: {name: limit, in: query, description: "A page holds at most 1,000.", schema: {type: integer, minimum: 1, default: 100}}

  responses:
    Stored: {description: It is on the disk and in the outbox, content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
    Unstored: {description: "It is being sent, but cannot be written for now", content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
    Again: {description: The node had it already, content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
    Page: {description: A page, content: {application/json: {schema: {$ref: "#/components/schemas/Page"}}}}
    SOSMessages: {description: The messages, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/SOSMessage"}}}}}
    Refusal: {description: A refusal, content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}}

  schemas:
    ID: {type: string, pattern: "^[0-9a-f]{32}$", description: The same on every node.}
    Address: {type: integer, minimum: 1, maximum: 65535, description: "A node, a group, or 65535 for everyone."}
    Time: {type: string, format: date-time, description: By the node's clock.}
    Protocol: {enum: [roamen, oepb, meshsos]}
    Type: {enum: [text, alert, emergency, file, sos, evac, info, auth, cancel, supply_request, status_update, broadcast]}
    State: {enum: [received, queued, sent, acknowledged, failed]}
    Trust: {enum: [unverified, known, community, authority]}
    Level: {enum: [ok, warn, fail]}

    Send:
      type: object
      description: Give `type` and the keys that it takes, or `packet` alone.
      additionalProperties: false
      properties:
        protocol: {$ref: "#/components/schemas/Protocol", default: roamen}
        type: {enum: [text, alert, emergency, sos, evac, info, cancel, supply_request, status_update, broadcast]}
        text: {type: string}
        packet: {type: string, description: A whole OEPB or MeshSOS packet in hex.}
        to: {$ref: "#/components/schemas/Address", default: 65535}
        priority: {enum: [normal, urgent, emergency]}
        tone: {enum: [standard, urgent, emergency]}
        lat: {type: number, minimum: -90, maximum: 90}
        lon: {type: number, minimum: -180, maximum: 180}
        accuracy_m: {type: integer, minimum: 0}
        code: {type: integer, minimum: 0, maximum: 65535}
        expires_at: {type: integer, description: Unix seconds.}
        target_id: {$ref: "#/components/schemas/ID"}
        reason: {enum: [none, expired, false_alarm, superseded]}
        authority_hint: {type: boolean}
        high_priority: {type: boolean}
        node_id: {type: string, maxLength: 32}
        urgency: {type: integer, minimum: 1, maximum: 3}
        resource_type: {type: string, maxLength: 32}
        quantity: {type: integer, minimum: 0, maximum: 10000}
    Message:
      type: object
      required: [id, time, direction, protocol, type, state]
      properties:
        id: {$ref: "#/components/schemas/ID"}
        time: {$ref: "#/components/schemas/Time"}
        direction: {enum: [in, out]}
        protocol: {$ref: "#/components/schemas/Protocol"}
        type: {$ref: "#/components/schemas/Type"}
        from: {$ref: "#/components/schemas/Address"}
        to: {$ref: "#/components/schemas/Address"}
        priority: {enum: [info, normal, urgent, emergency]}
        text: {type: string, description: "Untrusted: escape it wherever you show it."}
        state: {$ref: "#/components/schemas/State"}
        reason: {type: string, description: Why it failed.}
        outbox: {type: boolean, description: The node is still sending it.}
        unstored: {type: boolean, description: It is only in memory.}
        origin: {type: string, description: "`gateway`, `api`, or `api:` and a token's name."}
        trust: {$ref: "#/components/schemas/Trust"}
        signer: {type: string, description: The ID of the key that verified it.}
        cancelled: {type: boolean}
        corroborated: {type: boolean, description: Two more calls for help came from within 500 m.}
        distant: {type: boolean, description: Its position is outside the node's area.}
        via: {type: integer, description: The last hop.}
        link: {$ref: "#/components/schemas/Link"}
        file: {$ref: "#/components/schemas/File"}
        fields: {type: object, description: As `roam parse --json` prints them.}
        packet: {type: string, description: Hex.}
    Link:
      type: object
      required: [transport]
      properties:
        transport: {type: integer, description: 0 is the radio.}
        sealed: {type: boolean}
        freq_hz: {type: number}
        mode: {enum: [plain, 2fsk, 4fsk]}
        snr_db: {type: number}
    File:
      type: object
      required: [name, size, sha256]
      properties:
        name: {type: string, description: "The sender's label: never use it as a path."}
        size: {type: integer}
        sha256: {type: string}
    Page:
      type: object
      required: [messages]
      properties:
        messages: {type: array, items: {$ref: "#/components/schemas/Message"}}
        next: {type: string, description: Give it as `before` for the next page.}
    Step:
      type: object
      required: [time, event]
      properties:
        time: {$ref: "#/components/schemas/Time"}
        event: {type: string, examples: [heard, queued, sent, dropped, acknowledged, failed, neighbour_up]}
        reason: {type: string}
        peer: {type: integer}
        link: {$ref: "#/components/schemas/Link"}
    History:
      type: object
      required: [history]
      properties:
        history: {type: array, items: {$ref: "#/components/schemas/Step"}}
    Error:
      type: object
      required: [error, code]
      properties:
        error: {type: string, description: "The cause and the remedy, for people."}
        code: {enum: [invalid, no_token, forbidden, not_found, bad_method, conflict, too_large, out_of_range, too_fast, internal, outbox_full, unavailable]}
    Health:
      type: object
      required: [status, checks]
      properties:
        status: {$ref: "#/components/schemas/Level"}
        checks: {type: array, items: {$ref: "#/components/schemas/Check"}}
    Check:
      type: object
      required: [name, status]
      properties:
        name: {type: string}
        status: {$ref: "#/components/schemas/Level"}
        detail: {type: string}
    Status:
      type: object
      required: [node, callsign, version, uptime_s, time, clock_set, health, downlink_hz, uplinks_hz, duty, queued, outbox, neighbours, heard, sent, delivered, dropped, radios, store]
      properties:
        node: {type: integer}
        callsign: {type: string}
        version: {type: string}
        uptime_s: {type: number}
        time: {$ref: "#/components/schemas/Time"}
        clock_set: {type: boolean}
        health: {$ref: "#/components/schemas/Health"}
        downlink_hz: {type: number}
        uplinks_hz: {type: array, items: {type: number}}
        duty: {type: number, description: "Share of the last hour spent sending, where that is limited."}
        queued: {type: integer, description: Frames waiting for a transport.}
        outbox: {type: integer}
        neighbours: {type: integer}
        heard: {type: integer, description: Frames since the start.}
        sent: {type: integer, description: Frames since the start.}
        delivered: {type: integer}
        dropped: {type: object, description: Counts by reason., additionalProperties: {type: integer}}
        radios: {type: array, items: {$ref: "#/components/schemas/Radio"}}
        store: {$ref: "#/components/schemas/Store"}
    Radio:
      type: object
      required: [name, url, up, transmits, sample_rate, centre_hz, gain_db, noise_dbfs, overload, decoded, lost]
      properties:
        name: {type: string}
        url: {type: string}
        up: {type: boolean}
        transmits: {type: boolean}
        sample_rate: {type: number}
        centre_hz: {type: number}
        gain_db: {type: number}
        noise_dbfs: {type: number}
        overload: {type: number, description: Share of the last second's samples that were clipped.}
        decoded: {type: integer, description: Bursts.}
        lost: {type: integer, description: Bursts found but not decoded.}
    Store:
      type: object
      required: [messages, bytes]
      properties:
        messages: {type: integer}
        bytes: {type: integer}
    Neighbours:
      type: object
      required: [neighbours]
      properties:
        neighbours: {type: array, items: {$ref: "#/components/schemas/Neighbour"}}
    Neighbour:
      type: object
      required: [id, callsign, transport, present, last_heard, fixed]
      properties:
        id: {type: integer}
        callsign: {type: string}
        transport: {type: integer}
        present: {type: boolean, description: Its beacon was heard in the last 300 s.}
        last_heard: {$ref: "#/components/schemas/Time"}
        age_s: {type: number, description: "Since it was last heard, if it is present."}
        fixed: {type: boolean, description: It is not a portable.}
        receive_only: {type: boolean}
        duplicated: {type: boolean, description: Two nodes use its ID.}
        cell: {type: integer, description: The node whose cell it is in.}
        freq_hz: {type: number, description: Where it listens.}
        mode: {enum: [plain, 2fsk, 4fsk]}
        snr_db: {type: number, description: A running mean.}
        margin_db: {type: number, description: The SNR less what its mode needs.}
    Keys:
      type: object
      required: [keys]
      properties:
        keys: {type: array, items: {$ref: "#/components/schemas/Key"}}
    Key:
      type: object
      required: [id, public_key, trust]
      properties:
        id: {type: string}
        public_key: {type: string}
        trust: {$ref: "#/components/schemas/Trust"}
        issuer: {type: string, description: The ID of the key that announced it.}
        expires: {$ref: "#/components/schemas/Time"}
    Recording:
      type: object
      required: [path]
      properties:
        path: {type: string}
    SOSMessage:
      type: object
      required: [id, node_id, timestamp, message_type, urgency, lat, lon, resource_type, quantity, payload]
      properties:
        id: {type: integer}
        node_id: {type: string}
        timestamp: {type: integer}
        message_type: {enum: [sos, supply_request, status_update, broadcast]}
        urgency: {type: integer}
        lat: {type: [number, "null"]}
        lon: {type: [number, "null"]}
        resource_type: {type: [string, "null"]}
        quantity: {type: [integer, "null"]}
        payload: {type: [string, "null"]}
    SOSNode:
      type: object
      required: [node_id, last_seen, last_message_type, last_urgency, last_lat, last_lon, message_count]
      properties:
        node_id: {type: string}
        last_seen: {type: integer}
        last_message_type: {type: string}
        last_urgency: {type: integer}
        last_lat: {type: [number, "null"]}
        last_lon: {type: [number, "null"]}
        message_count: {type: integer}
    SOSHealth:
      type: object
      required: [status, db_ok, total_messages, last_message_timestamp]
      properties:
        status: {enum: [ok, degraded]}
        db_ok: {type: boolean}
        total_messages: {type: integer}
        last_message_timestamp: {type: [integer, "null"]}
