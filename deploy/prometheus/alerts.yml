# The monitor has its own deadline and hysteresis, so a critical vehicle needs no `for`.
groups:
  - name: profust
    rules:
      - alert: ProfustVehicleCritical
        expr: profust_status_code == 2
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.vehicle }} is critical" }

      - alert: ProfustVehicleWarning
        expr: profust_status_code == 1
        for: 10s
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.vehicle }} has a lasting warning" }

      - alert: ProfustRotorWeak
        expr: profust_weak_rotor
        for: 10s
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.vehicle }}: rotor {{ $value }} is weak" }

      # Only the root, so that one fault does not page for each of its consequences.
      - alert: ProfustRootCause
        expr: profust_finding{kind!~"rotor|data"} == 1
        for: 10s
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.vehicle }}: the root cause is {{ $labels.kind }}" }

      # Set this to the time that your vehicles need to come home and land.
      - alert: ProfustBatteryRunningOut
        expr: profust_battery_time_left_seconds < 60
        for: 10s
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.vehicle }} has {{ printf "%.0f" $value }} s of battery left'

      # Its last other status was not idle. One that was idle has landed and been switched off.
      - alert: ProfustVehicleLost
        expr: profust_status_code == 3 and last_over_time((profust_status_code != 3)[10m:5s]) < 3
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.vehicle }} has no data, and was at work" }

      # `profust dashboard` takes a monitor to be online only while it hears its heartbeat.
      - alert: ProfustMonitorDown
        expr: up{job="profust"} == 0 or profust_monitor_online == 0 or absent(up{job="profust"})
        for: 15s
        labels: { severity: critical }
        annotations: { summary: "No vehicle is being monitored" }

      - alert: ProfustOverloaded
        expr: rate(profust_samples_dropped_total[1m]) > 0
        labels: { severity: warning }
        annotations: { summary: "The monitor is shedding samples" }

      - alert: ProfustLinkTooSlow
        expr: rate(profust_records_shed_total[1m]) > 0
        for: 1m
        labels: { severity: warning }
        annotations: { summary: "The monitor is shedding health records" }

      - alert: ProfustRejectingSamples
        expr: rate(profust_samples_rejected_total[5m]) > 0.01 * rate(profust_samples_received_total[5m])
        for: 1m
        labels: { severity: warning }
        annotations: { summary: "Over 1 % of samples are rejected; the monitor's log says why" }
