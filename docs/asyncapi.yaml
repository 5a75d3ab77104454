asyncapi: 3.0.0
info:
  title: profust
  version: "1"
  description: >-
    The MQTT topics of a profust monitor, under the default prefix. Later releases may add keys.
    An empty retained message clears the topic of a vehicle that has been forgotten.
  license: { name: Apache-2.0 }
defaultContentType: application/json

servers:
  broker: { host: "localhost:1883", protocol: mqtt, protocolVersion: "3.1.1" }

channels:
  samples:
    address: profust/{vehicle}/samples
    parameters: { vehicle: { $ref: "#/components/parameters/id" } }
    messages: { samples: { payload: { $ref: "#/components/schemas/samples" } } }
  health:
    address: profust/{vehicle}/health
    parameters: { vehicle: { $ref: "#/components/parameters/id" } }
    messages: { health: { payload: { $ref: "#/components/schemas/health" } } }
  status:
    address: profust/{vehicle}/status
    parameters: { vehicle: { $ref: "#/components/parameters/id" } }
    messages: { status: { payload: { $ref: "#/components/schemas/status" } } }
  reliability:
    address: profust/{vehicle}/reliability
    parameters: { vehicle: { $ref: "#/components/parameters/id" } }
    messages: { reliability: { payload: { $ref: "#/components/schemas/reliability" } } }
  flights:
    address: profust/{vehicle}/flights
    parameters: { vehicle: { $ref: "#/components/parameters/id" } }
    messages: { flights: { payload: { $ref: "#/components/schemas/flight" } } }
  incidents:
    address: profust/{vehicle}/incidents
    parameters: { vehicle: { $ref: "#/components/parameters/id" } }
    messages: { incidents: { payload: { $ref: "#/components/schemas/incident" } } }
  verdict:
    address: profust/{vehicle}/verdict
    parameters: { vehicle: { $ref: "#/components/parameters/id" } }
    messages: { verdict: { payload: { $ref: "#/components/schemas/verdict" } } }
  receipts:
    address: profust/{vehicle}/receipts
    parameters: { vehicle: { $ref: "#/components/parameters/id" } }
    messages: { receipts: { payload: { $ref: "#/components/schemas/receipt" } } }
  logbook:
    address: profust/_logbooks/{logbook}
    parameters: { logbook: { $ref: "#/components/parameters/id" } }
    messages: { logbook: { payload: { $ref: "#/components/schemas/heartbeat" } } }
  presence:
    address: profust/_monitors/{monitor}
    parameters: { monitor: { $ref: "#/components/parameters/id" } }
    messages: { presence: { payload: { $ref: "#/components/schemas/presence" } } }
  heartbeat:
    address: profust/_monitors/{monitor}/heartbeat
    parameters: { monitor: { $ref: "#/components/parameters/id" } }
    messages: { heartbeat: { payload: { $ref: "#/components/schemas/heartbeat" } } }
  counts:
    address: profust/_monitors/{monitor}/counts
    parameters: { monitor: { $ref: "#/components/parameters/id" } }
    messages: { counts: { payload: { $ref: "#/components/schemas/counts" } } }

operations:
  takeSamples:
    action: receive
    channel: { $ref: "#/channels/samples" }
    bindings: { mqtt: { qos: 1, retain: false } }
  sendHealth:
    action: send
    summary: A record for each evaluation period.
    channel: { $ref: "#/channels/health" }
    bindings: { mqtt: { qos: 0, retain: false } }
  sendStatus:
    action: send
    summary: When the status or its cause changes.
    channel: { $ref: "#/channels/status" }
    bindings: { mqtt: { qos: 1, retain: true } }
  sendReliability:
    action: send
    summary: The offline results, if the configuration names any.
    channel: { $ref: "#/channels/reliability" }
    bindings: { mqtt: { qos: 1, retain: true } }
  sendFlight:
    action: send
    summary: At an aircraft's landing. A repeat has the same id.
    channel: { $ref: "#/channels/flights" }
    bindings: { mqtt: { qos: 1, retain: false } }
  sendIncident:
    action: send
    summary: When an incident opens, is raised or closes. An event may come twice.
    channel: { $ref: "#/channels/incidents" }
    bindings: { mqtt: { qos: 1, retain: false } }
  takeVerdict:
    action: receive
    summary: From `logbook follow`, when it changes. An empty message withdraws it.
    channel: { $ref: "#/channels/verdict" }
    bindings: { mqtt: { qos: 1, retain: true } }
  takeReceipt:
    action: receive
    summary: From `logbook follow`, once a flight is committed to the book.
    channel: { $ref: "#/channels/receipts" }
    bindings: { mqtt: { qos: 1, retain: false } }
  takeLogbookHeartbeat:
    action: receive
    summary: From `logbook follow`, once a second while it can store flights.
    channel: { $ref: "#/channels/logbook" }
    bindings: { mqtt: { qos: 0, retain: false } }
  sendPresence:
    action: send
    summary: Also the monitor's will. It can stay true after the monitor has died.
    channel: { $ref: "#/channels/presence" }
    bindings: { mqtt: { qos: 1, retain: true } }
  sendHeartbeat:
    action: send
    summary: Once a second. Trust a status only within 5 s of one.
    channel: { $ref: "#/channels/heartbeat" }
    bindings: { mqtt: { qos: 0, retain: false } }
  sendCounts:
    action: send
    summary: Once a second. `received` is the sum of the other counts of samples.
    channel: { $ref: "#/channels/counts" }
    bindings: { mqtt: { qos: 0, retain: false } }

components:
  parameters:
    id: { description: "Up to 64 letters, digits and _.:-, beginning with a letter or a digit." }

  schemas:
    share: { type: number, minimum: 0, maximum: 1 }
    seconds: { type: number, minimum: 0 }
    count: { type: integer, minimum: 0 }
    statusName: { type: string, enum: [ok, warning, critical, stale, idle] }
    statusCode: { type: integer, minimum: 0, maximum: 4, description: In the order of the names. }
    causeKinds: { type: string, description: "The findings' kinds, root first, joined by commas." }
    causeStatuses: { type: string, description: "Each of those kinds' own status, joined by commas." }
    causePartKinds:
      type: string
      description: >-
        The kind of each part of `cause`, as split at "; ", joined by commas. It is left out where
        it would be the same as `cause_kinds`.

    sample:
      type: object
      description: The time, and any of the plant's signals and setpoints, in SI units and radians.
      required: [t]
      properties:
        t: { type: number, exclusiveMinimum: -1.0e+12, exclusiveMaximum: 1.0e+12 }
        airborne: { type: [boolean, number, "null"] }
        frame: { type: string }
      patternProperties:
        "^(v?[xyz]|roll|pitch|yaw|[pqr]|(lift|motor)[0-9]+|.+_sp)$": { type: [number, "null"] }
        "^(spin_(min|max)|thrust_(expo|voltage)|stopped_motors|rpm[0-9]+|a[xyz])$": &optional
          description: A number; anything else is ignored.
        "^(battery[2-6]_)?(voltage|current|cells|capacity|charge_used|cell_spread)$": *optional
        "^(battery[2-6]_)?((low|critical)_(voltage|charge)|judges_resting_voltage)$": *optional
        "^(battery[2-6]?_(alarm|faults)|battery_number|full_voltage|vibration(_good)?|clipped)$": *optional
        "^(battery_cycles|weakest_cell)$": *optional
        "^battery_serial$": { description: "The first pack's serial number, as text." }
        "^((compass|velocity|position|height)_ratio|magnetic_field|heading_resets)$": *optional
        "^(gps_(fix|glitch|unused)|unfused_sensors|track_error)$": *optional
        "^(radio_lost|failsafes?|parameters_unknown|shared_id|preflight_failed|simulated)$": *optional
        "^esc_(temperature|errors|error_rate)[0-9]+$": *optional
        "^(mode|message)$": { description: The autopilot's text. }
    column:
      oneOf:
        - type: array
          description: >-
            A cell for each time in `t`. Null is a gap: that sample does not have the key, so a
            setpoint holds. The bare NaN that Python writes is read as null.
          items: { type: [number, boolean, "null"] }
        - type: object
          description: >-
            Cells by their sample's index, from 0. Each means what it does in a row, so null
            withdraws a setpoint.
          propertyNames: { pattern: "^(0|[1-9][0-9]*)$" }
          additionalProperties: { type: [number, boolean, "null"] }
    columns:
      type: object
      description: >-
        A sample for each time in `t`, with a column for any key of a sample. The bridge sends
        this form only for a backlog.
      required: [t]
      properties:
        t: { type: array, maxItems: 10000, items: { $ref: "#/components/schemas/sample/properties/t" } }
      patternProperties:
        "^(v?[xyz]|roll|pitch|yaw|[pqr]|(lift|motor)[0-9]+|.+_sp|airborne)$":
          $ref: "#/components/schemas/column"
        "^(frame|mode|message)$":
          description: A column of texts, in either form, or one text for the first sample.
          type: [array, object, string]
    samples:
      oneOf:
        - $ref: "#/components/schemas/columns"
        - $ref: "#/components/schemas/sample"
        - { type: array, maxItems: 10000, items: { $ref: "#/components/schemas/sample" } }

    health:
      type: object
      required: [vehicle, t, status, status_code]
      properties:
        vehicle: { type: string, maxLength: 64 }
        t: { type: number }
        status: { $ref: "#/components/schemas/statusName" }
        status_code: { $ref: "#/components/schemas/statusCode" }
        cause: { type: string }
        cause_kinds: { $ref: "#/components/schemas/causeKinds" }
        cause_statuses: { $ref: "#/components/schemas/causeStatuses" }
        cause_part_kinds: { $ref: "#/components/schemas/causePartKinds" }
        ready: { type: boolean, description: On the ground only. }
        not_ready: { type: string, description: "The reasons, if `ready` is false." }
        ppr_overall: { $ref: "#/components/schemas/share", description: The least PPR of all kinds. }
        ppr: { $ref: "#/components/schemas/share" }
        forecast: { $ref: "#/components/schemas/share" }
        time_to_limit: { $ref: "#/components/schemas/seconds" }
        remaining_life: { $ref: "#/components/schemas/seconds", description: The median. }
        remaining_life_low: { $ref: "#/components/schemas/seconds" }
        remaining_life_high: { $ref: "#/components/schemas/seconds" }
        life_limited_by: { type: string, description: The quantity that wears out first. }
        rotor_time_to_limit: { $ref: "#/components/schemas/seconds" }
        thrust_margin: { $ref: "#/components/schemas/share" }
        weak_rotor: { type: integer, minimum: 1, maximum: 12 }
        mission_reliability: { $ref: "#/components/schemas/share" }
        control_margin: { type: number, minimum: 0 }
        battery_cells: { $ref: "#/components/schemas/count" }
        battery_time_left: { $ref: "#/components/schemas/seconds" }
        esc_temperature: { type: number, description: "The hottest ESC's, in °C." }
        esc_temperature_excess: { type: number, description: "Over the others' mean, in K." }
        esc_hottest: { type: integer, minimum: 1, description: "The hottest ESC's motor." }
        esc_errors: { type: number, minimum: 0, description: The most of one ESC in about 30 s. }
        esc_error_rate: { $ref: "#/components/schemas/share" }
        frame: { type: string }
        mode: { type: string, maxLength: 40 }
        message: { type: string, maxLength: 500 }
        fault: { type: string, description: "As sensor:NAME, actuator:NAME or parameter:NAME, joined by commas." }
        fault_candidates: { type: string, description: "Each fault's name, probability and size, joined by '; '." }
        fault_size: { type: number }
        fault_time_to_limit: { type: number, minimum: 0 }
      patternProperties:
        "^battery_((resting_)?voltage|sag|resistance)$": { type: number }
        "^(vibration_level|oscillation_frequency|north|east)$": { type: number }
        "^(ppr|forecast)_": { $ref: "#/components/schemas/share" }
        "^(est_|offset_|innovation_|eta[0-9]+$)": { type: number }
        "^std_": { type: number, minimum: 0 }
      additionalProperties: { type: [number, string, boolean] }

    status:
      type: object
      required: [status, status_code]
      properties:
        status: { $ref: "#/components/schemas/statusName" }
        status_code: { $ref: "#/components/schemas/statusCode" }
        cause: { type: string }
        cause_kinds: { $ref: "#/components/schemas/causeKinds" }
        cause_statuses: { $ref: "#/components/schemas/causeStatuses" }
        cause_part_kinds: { $ref: "#/components/schemas/causePartKinds" }
        ready: { $ref: "#/components/schemas/health/properties/ready" }
        not_ready: { $ref: "#/components/schemas/health/properties/not_ready" }
        t: { type: number }
        last_seen: { type: number, description: "Of a silent vehicle, the Unix time at which its last sample came." }
      additionalProperties: { type: [number, string, boolean] }

    incident:
      type: object
      required: [vehicle, id, event, kind, status, text, t, since]
      properties:
        vehicle: { type: string }
        id: { type: string, description: The same in each event of one incident. }
        event: { enum: [opened, raised, closed] }
        kind: { type: string }
        status: { enum: [warning, stale, critical], description: The worst so far. }
        text: { type: string }
        t: { type: number }
        since: { type: number, description: The `t` at which it opened. }
        utc: { type: string, format: date-time }
        rotor: { type: integer, minimum: 1, description: Or the number of its ESC. }
        effectiveness: { type: number }
        black_box: { type: string, description: The name of the file that has its samples. }

    flight:
      type: object
      required: [vehicle, id, start, end, seconds, landed, findings]
      properties:
        vehicle: { type: string }
        id: { type: string }
        start: { type: number }
        end: { type: number }
        seconds: { type: number, minimum: 0 }
        landed: { type: boolean }
        findings:
          type: array
          items:
            type: object
            required: [kind, status, text, seconds]
            properties:
              kind: { type: string }
              status: { enum: [warning, critical, stale] }
              text: { type: string }
              seconds: { type: number, minimum: 0 }
              rotor: { type: integer, minimum: 1, description: Or the number of its ESC. }
              inspect: { type: string, description: "What to look at, for a user's own check." }
        starts_in_the_air: { const: true }
        ends_in_the_air: { type: boolean, description: It is there whenever `landed` is false. }
        crashed: { const: true, description: The autopilot declared a crash. }
        simulated: { const: true }
        samples: { type: integer, minimum: 1 }
        sketch:
          type: array
          description: The least hashes of its samples, in ascending order.
          maxItems: 8
          items: { type: integer, minimum: 0, maximum: 9007199254740991 }
        frame: { type: string }
        steady_seconds: { type: number, minimum: 0 }
        shares: { type: array, items: { type: number, minimum: 0 } }
        hover_thrust: { type: number, minimum: 0 }
        vibration: { type: number, minimum: 0 }
        battery_resistance: { type: number, minimum: 0 }
        charge_used: { type: number, minimum: 0 }
        battery: { type: string, maxLength: 64, description: The first pack's serial number. }
        battery_cycles: { type: integer, minimum: 1 }
        cell_spread: { type: number, minimum: 0 }
        weakest_cell: { type: number, minimum: 1 }
        esc_temperature: { type: number }
        esc_temperature_excess: { type: number, minimum: 0 }
        esc_hottest: { type: number, minimum: 1 }
        own_figures:
          type: object
          description: The highest value of each index that a user's check marks with `trend`.
          additionalProperties: { type: number }

    reliability:
      type: object
      required: [format, model, modes]
      properties:
        format: { type: integer, minimum: 1 }
        model:
          type: object
          properties: { name: { type: string }, sha256: { type: string } }
        method: { type: string }
        illustrative: { type: boolean }
        time_unit: { type: string }
        mission_time: { type: number }
        reliability: { $ref: "#/components/schemas/share" }
        failure_probability: { $ref: "#/components/schemas/share" }
        mttf: { type: number }
        maintenance:
          type: object
          properties:
            pays: { type: boolean }
            period: { type: number }
            availability: { $ref: "#/components/schemas/share" }
        modes:
          type: array
          minItems: 1
          items:
            type: object
            required: [effectiveness, mission_reliability]
            properties:
              name: { type: string }
              effectiveness: { $ref: "#/components/schemas/share" }
              coverage: { $ref: "#/components/schemas/share" }
              mission_reliability: { $ref: "#/components/schemas/share" }
        curve:
          type: object
          properties:
            t: { type: array, items: { type: number } }
            reliability: { type: array, items: { $ref: "#/components/schemas/share" } }

    verdict:
      type: object
      required: [verdict]
      properties:
        verdict: { enum: [go, inspect, ground, none], description: "`none` withdraws it." }
        reasons: { type: array, items: { type: string }, description: The worst first. }
        flights: { type: array, items: { type: string }, description: The latest flights' ids. }
        issued: { type: number, description: "When it was published, in Unix time." }

    receipt:
      type: object
      required: [id]
      properties: { id: { type: string, description: The flight's. } }

    presence:
      type: object
      required: [online]
      properties: { online: { type: boolean } }

    heartbeat:
      type: object
      required: [started]
      properties: { started: { type: number, description: "When it began, in Unix time." } }

    counts:
      type: object
      required: [received, processed, rejected, late, dropped]
      properties:
        received: { $ref: "#/components/schemas/count" }
        processed: { $ref: "#/components/schemas/count" }
        rejected: { $ref: "#/components/schemas/count" }
        late: { $ref: "#/components/schemas/count" }
        dropped: { $ref: "#/components/schemas/count" }
        records_shed: { $ref: "#/components/schemas/count" }
        notifications_sent: { $ref: "#/components/schemas/count" }
        notifications_retried: { $ref: "#/components/schemas/count" }
        notifications_failed: { $ref: "#/components/schemas/count" }
        notifications_dropped: { $ref: "#/components/schemas/count" }
