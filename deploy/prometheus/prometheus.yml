global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: profust
    static_configs:
      - targets: ["127.0.0.1:8080"]
    # Off loopback, add the dashboard's token:
    # authorization: { credentials_file: /etc/prometheus/profust-token }
