global:
  scrape_interval: 10s
  evaluation_interval: 10s

rule_files: [alerts.yml]

scrape_configs:
  # List every process, workers and HTTP servers alike. If the service has tokens, add
  # `authorization: {credentials_file: FILE}`.
  - job_name: driftline
    static_configs:
      - targets: ["driftline:8420"]
