rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 5s

tests:
  - interval: 5s
    input_series:
      - { series: 'profust_status_code{vehicle="healthy"}', values: 0x60 }
      - { series: 'profust_status_code{vehicle="failing"}', values: 0x5 1x5 2x48 }
      - { series: 'profust_status_code{vehicle="lost"}', values: 4x5 0x5 3x48 }
      - { series: 'profust_status_code{vehicle="landed"}', values: 0x5 4x5 3x48 }
      - { series: 'profust_weak_rotor{vehicle="failing"}', values: _x6 3x54 }
      - { series: 'up{job="profust"}', values: 1x50 0x10 }
      - { series: profust_samples_dropped_total, values: 0x20 0+9x40 }
      - { series: profust_records_shed_total, values: 0x20 0+9x40 }
      - { series: profust_samples_rejected_total, values: 0+5x60 }
      - { series: profust_samples_received_total, values: 0+100x60 }
    promql_expr_test:
      - expr: ALERTS{alertstate="firing"}
        eval_time: 20s
        exp_samples: []
      - expr: count by (alertname, vehicle) (ALERTS{alertstate="firing"})
        eval_time: 50s
        exp_samples:
          - { labels: '{alertname="ProfustVehicleWarning", vehicle="failing"}', value: 1 }
          - { labels: '{alertname="ProfustRotorWeak", vehicle="failing"}', value: 1 }
      - expr: count by (alertname, vehicle) (ALERTS{alertstate="firing"})
        eval_time: 290s
        exp_samples:
          - { labels: '{alertname="ProfustVehicleCritical", vehicle="failing"}', value: 1 }
          - { labels: '{alertname="ProfustRotorWeak", vehicle="failing"}', value: 1 }
          - { labels: '{alertname="ProfustVehicleLost", vehicle="lost"}', value: 1 }
          - { labels: '{alertname="ProfustMonitorDown"}', value: 1 }
          - { labels: '{alertname="ProfustOverloaded"}', value: 1 }
          - { labels: '{alertname="ProfustLinkTooSlow"}', value: 1 }
          - { labels: '{alertname="ProfustRejectingSamples"}', value: 1 }

  # `profust dashboard` is up and has its broker, but hears no heartbeat after 30 s.
  - interval: 5s
    input_series:
      - { series: 'up{job="profust"}', values: 1x20 }
      - { series: profust_broker_connected, values: 1x20 }
      - { series: profust_monitor_online, values: 1x6 0x14 }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 30s, exp_samples: [] }
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 60s
        exp_samples: [{ labels: '{alertname="ProfustMonitorDown"}', value: 1 }]

  # A battery runs flat and then a motor saturates. Another vehicle has a glitch of 5 s.
  - interval: 5s
    input_series:
      - { series: 'up{job="profust"}', values: 1x20 }
      - { series: 'profust_finding{vehicle="flat", kind="battery"}', values: _x4 1x16 }
      - { series: 'profust_finding{vehicle="flat", kind="thrust"}', values: _x8 2x12 }
      - { series: 'profust_finding{vehicle="brief", kind="navigation"}', values: _x10 1 stale }
      - { series: 'profust_battery_time_left_seconds{vehicle="flat"}', values: 100-5x20 }
      - { series: 'profust_battery_time_left_seconds{vehicle="brief"}', values: 600x9 50 600x9 }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 15s, exp_samples: [] }
    alert_rule_test:
      - alertname: ProfustRootCause
        eval_time: 60s
        exp_alerts:
          - exp_labels: { vehicle: flat, kind: battery, severity: warning }
            exp_annotations: { summary: "flat: the root cause is battery" }
      - alertname: ProfustBatteryRunningOut
        eval_time: 60s
        exp_alerts:
          - exp_labels: { vehicle: flat, severity: warning }
            exp_annotations: { summary: flat has 40 s of battery left }
