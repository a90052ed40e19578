# A job is one deployment: the processes that share a log. docs/reference/monitoring.md says what to do.
groups:
  - name: driftline
    rules:
      - alert: DriftlineDown
        expr: up{job=~"driftline.*"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer Prometheus"

      - alert: DriftlineNotReady
        expr: driftline_ready == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is not ready; /readyz says why"

      - alert: DriftlineStalled
        expr: driftline_stalled == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The worker of {{ $labels.instance }} has stalled"

      - alert: DriftlinePartitionsUnheld
        expr: max by (job) (driftline_log_partitions) - sum by (job) (driftline_partitions) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Partitions without a worker: {{ $value }}"

      # A busy worker's outbox is seldom empty either, but its records get through.
      - alert: DriftlineOutboxStuck
        expr: >
          driftline_outbox_messages > 0
          and rate(driftline_end_to_end_latency_seconds_count[2m]) == 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot relay what it has committed"

      - alert: DriftlineFallingBehind
        expr: >
          sum by (job) (driftline_lag_records) > 1000
          and sum by (job) (deriv(driftline_lag_records[5m])) >= 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} records wait, and they are not getting fewer"

      - alert: DriftlineSlowUpdates
        expr: >
          histogram_quantile(0.95,
            sum by (job, le) (rate(driftline_end_to_end_latency_seconds_bucket[5m]))) > 10
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 5% of records take more than ten seconds to become updates

      - alert: DriftlineSlowCommits
        expr: histogram_quantile(0.95, rate(driftline_commit_duration_seconds_bucket[5m])) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of the commits of {{ $labels.instance }} take more than a second"

      - alert: DriftlineManyRejections
        expr: >
          sum by (job) (rate(driftline_events_total{outcome="rejected"}[5m]))
          / sum by (job) (rate(driftline_events_total[5m])) > 0.1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of events are rejected"

      - alert: DriftlineEngineFailure
        expr: increase(driftline_engine_failures_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} met a bug; its log has the traceback"
