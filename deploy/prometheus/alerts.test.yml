# Run with `promtool test rules`. A series has one value a minute.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: A process that stays down, but not a restart or another job
    interval: 1m
    input_series:
      - series: up{job="driftline", instance="a"}
        values: 1 0x10
      - series: up{job="driftline", instance="b"}
        values: 1 0 1x9
      - series: up{job="other", instance="c"}
        values: 0x11
    alert_rule_test:
      - {eval_time: 2m, alertname: DriftlineDown, exp_alerts: []}
      - eval_time: 4m
        alertname: DriftlineDown
        exp_alerts:
          - exp_labels: {severity: critical, job: driftline, instance: a}
            exp_annotations:
              summary: "a does not answer Prometheus"

  - name: Not being ready for longer than a first start takes
    interval: 1m
    input_series:
      - series: driftline_ready{job="driftline", instance="a"}
        values: 0x10
      - series: driftline_ready{job="driftline", instance="b"}
        values: 0x3 1x6
    alert_rule_test:
      - {eval_time: 3m, alertname: DriftlineNotReady, exp_alerts: []}
      - eval_time: 6m
        alertname: DriftlineNotReady
        exp_alerts:
          - exp_labels: {severity: critical, job: driftline, instance: a}
            exp_annotations:
              summary: "a is not ready; /readyz says why"

  - name: A stall, until it is over
    interval: 1m
    input_series:
      - series: driftline_stalled{job="driftline", instance="a"}
        values: 0 1x3 0x3
      - series: driftline_stalled{job="driftline", instance="b"}
        values: 0x8
    alert_rule_test:
      - {eval_time: 1m, alertname: DriftlineStalled, exp_alerts: []}
      - eval_time: 3m
        alertname: DriftlineStalled
        exp_alerts:
          - exp_labels: {severity: critical, job: driftline, instance: a}
            exp_annotations:
              summary: "The worker of a has stalled"
      - {eval_time: 6m, alertname: DriftlineStalled, exp_alerts: []}

  - name: Partitions that nobody takes over, but not a rebalance
    interval: 1m
    input_series:
      - series: driftline_log_partitions{job="driftline", instance="a"}
        values: 8x20
      - series: driftline_log_partitions{job="driftline", instance="b"}
        values: 8x20
      - series: driftline_partitions{job="driftline", instance="a"}
        values: 8 0 5x18
      - series: driftline_partitions{job="driftline", instance="b"}
        values: 0 0 3x7 0x10
    alert_rule_test:
      - {eval_time: 9m, alertname: DriftlinePartitionsUnheld, exp_alerts: []}
      - eval_time: 16m
        alertname: DriftlinePartitionsUnheld
        exp_alerts:
          - exp_labels: {severity: critical, job: driftline}
            exp_annotations:
              summary: "Partitions without a worker: 3"

  - name: An outbox that stands still, but not a busy one
    interval: 1m
    input_series:
      - series: driftline_outbox_messages{job="driftline", instance="a"}
        values: 4x10
      - series: driftline_end_to_end_latency_seconds_count{job="driftline", instance="a"}
        values: 7x10
      - series: driftline_outbox_messages{job="driftline", instance="b"}
        values: 4x10
      - series: driftline_end_to_end_latency_seconds_count{job="driftline", instance="b"}
        values: 0+100x10
    alert_rule_test:
      - {eval_time: 2m, alertname: DriftlineOutboxStuck, exp_alerts: []}
      - eval_time: 6m
        alertname: DriftlineOutboxStuck
        exp_alerts:
          - exp_labels: {severity: critical, job: driftline, instance: a}
            exp_annotations:
              summary: "a cannot relay what it has committed"

  - name: Lag that grows, but not a backlog that is being worked off
    interval: 1m
    input_series:
      - series: driftline_lag_records{job="driftline", instance="a"}
        values: 0+1000x20 19500-500x30
    alert_rule_test:
      - {eval_time: 10m, alertname: DriftlineFallingBehind, exp_alerts: []}
      - eval_time: 15m
        alertname: DriftlineFallingBehind
        exp_alerts:
          - exp_labels: {severity: warning, job: driftline}
            exp_annotations:
              summary: "15000 records wait, and they are not getting fewer"
      - {eval_time: 40m, alertname: DriftlineFallingBehind, exp_alerts: []}

  - name: Updates that turn slow
    interval: 1m
    input_series:
      - series: driftline_end_to_end_latency_seconds_bucket{job="driftline", instance="a", le="10.0"}
        values: 0+100x20 2050+50x20
      - series: driftline_end_to_end_latency_seconds_bucket{job="driftline", instance="a", le="30.0"}
        values: 0+100x41
      - series: driftline_end_to_end_latency_seconds_bucket{job="driftline", instance="a", le="+Inf"}
        values: 0+100x41
    alert_rule_test:
      - {eval_time: 20m, alertname: DriftlineSlowUpdates, exp_alerts: []}
      - eval_time: 35m
        alertname: DriftlineSlowUpdates
        exp_alerts:
          - exp_labels: {severity: warning, job: driftline}
            exp_annotations:
              summary: "Over 5% of records take more than ten seconds to become updates"

  - name: Commits that turn slow
    interval: 1m
    input_series:
      - series: driftline_commit_duration_seconds_bucket{job="driftline", instance="a", le="1.0"}
        values: 0+100x20 2050+50x20
      - series: driftline_commit_duration_seconds_bucket{job="driftline", instance="a", le="2.5"}
        values: 0+100x41
      - series: driftline_commit_duration_seconds_bucket{job="driftline", instance="a", le="+Inf"}
        values: 0+100x41
    alert_rule_test:
      - {eval_time: 20m, alertname: DriftlineSlowCommits, exp_alerts: []}
      - eval_time: 35m
        alertname: DriftlineSlowCommits
        exp_alerts:
          - exp_labels: {severity: warning, job: driftline, instance: a}
            exp_annotations:
              summary: "Over 5% of the commits of a take more than a second"

  - name: Many rejections, but not a few
    interval: 1m
    input_series:
      - series: driftline_events_total{job="driftline", instance="a", outcome="applied"}
        values: 0+75x50
      - series: driftline_events_total{job="driftline", instance="a", outcome="rejected"}
        values: 0+1x20 45+25x29
    alert_rule_test:
      - {eval_time: 20m, alertname: DriftlineManyRejections, exp_alerts: []}
      - eval_time: 45m
        alertname: DriftlineManyRejections
        exp_alerts:
          - exp_labels: {severity: warning, job: driftline}
            exp_annotations:
              summary: "25% of events are rejected"

  - name: One failure of the engine, for a quarter of an hour
    interval: 1m
    input_series:
      - series: driftline_engine_failures_total{job="driftline", instance="a"}
        values: 0x4 1x30
    alert_rule_test:
      - {eval_time: 4m, alertname: DriftlineEngineFailure, exp_alerts: []}
      - eval_time: 6m
        alertname: DriftlineEngineFailure
        exp_alerts:
          - exp_labels: {severity: warning, job: driftline, instance: a}
            exp_annotations:
              summary: "a met a bug; its log has the traceback"
      - {eval_time: 25m, alertname: DriftlineEngineFailure, exp_alerts: []}
