# For compose.yaml, where a service's name resolves to all of its containers.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yaml]

scrape_configs:
  - job_name: expertd
    dns_sd_configs:
      - {names: [expertd], type: A, port: 9090}
  - job_name: aggregatord
    dns_sd_configs:
      - {names: [aggregatord], type: A, port: 9090}
  - job_name: trainer
    dns_sd_configs:
      - {names: [trainer], type: A, port: 9090}
