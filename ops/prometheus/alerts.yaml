groups:
  - name: gpstream
    rules:
      - alert: GpstreamNoAggregator
        expr: absent(gpstream_queries_in_hand)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No aggregatord is running, so no query is answered."
          description: "Start one, or see its log for why it cannot reach the broker."

      - alert: GpstreamNoExpert
        expr: absent(gpstream_expert_shards)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No expertd is running, so no query is answered."
          description: "Start one, or see its log for why it cannot reach the broker."

      # Queued queries start to fail after aggregatord's patience, 2 minutes by default.
      - alert: GpstreamShardsUnserved
        expr: max by (model) (gpstream_unserved_shards) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Model {{ $labels.model }} has {{ $value }} unserved shards."
          description: "gpstream status says which, and why."

      # The other error codes are the sender's to mend.
      - alert: GpstreamQueriesFailing
        expr: |
          sum by (model) (rate(gpstream_queries_total{outcome=~"unavailable|overloaded"}[5m]))
            / sum by (model) (rate(gpstream_queries_total[5m])) > 0.01
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value | humanizePercentage }} of queries to {{ $labels.model }} fail."
          description: "Look for unserved shards, or start more daemons."

      - alert: GpstreamResultsDegraded
        expr: |
          sum by (model) (rate(gpstream_queries_total{outcome="degraded"}[5m]))
            / sum by (model) (rate(gpstream_queries_total[5m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of results from {{ $labels.model }} are degraded."
          description: "Shards miss the queries' deadlines. Start more expertd daemons."

      # Every aggregator reports the same queue, hence max.
      - alert: GpstreamQueueStalled
        expr: |
          max by (model) (gpstream_queue_depth) > 0
            unless sum by (model) (rate(gpstream_queries_total{route="queue"}[5m])) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Queries to {{ $labels.model }} wait, and none is answered."
          description: "See gpstream status, and that the broker is up."

      - alert: GpstreamQueueBehind
        expr: |
          max by (model) (gpstream_queue_depth)
            / (sum by (model) (rate(gpstream_queries_total{route="queue"}[5m])) > 0) > 600
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The queue for {{ $labels.model }} holds {{ $value | humanizeDuration }} of work."
          description: "Start more expertd daemons."

      - alert: GpstreamPredictSlow
        expr: histogram_quantile(0.99, sum by (model, le) (rate(gpstream_query_seconds_bucket{route="predict"}[5m]))) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "One request in a hundred to {{ $labels.model }} takes over a second."
          description: "Start more expertd daemons, or use a cheaper rule."

      - alert: GpstreamHTTPRefusals
        expr: |
          sum by (code) (rate(gpstream_http_requests_total{code=~"401|413|429|5..",route!="health"}[5m]))
            / scalar(sum(rate(gpstream_http_requests_total{route!="health"}[5m]))) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of HTTP requests get status {{ $labels.code }}."
          description: "The manual's page on HTTP gives the causes of each status."

      - alert: GpstreamStoreFull
        expr: max(max_over_time(gpstream_store_full[1m])) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The broker's store is full, so nothing can be queued or stored."
          description: "Run gpstream unpublish, or give the broker more room."

      # The results are meant to fill their stream.
      - alert: GpstreamStreamFilling
        expr: max by (stream) (gpstream_stream_bytes{stream!="GP_RESULTS"} / gpstream_stream_limit_bytes) > 0.7
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Stream {{ $labels.stream }} is {{ $value | humanizePercentage }} full."
          description: "gpstream status shows which name waits, and why."

      # Copying published over version changes a series only if the two differ.
      - alert: GpstreamRolloutStuck
        expr: |
          count by (model) (
            gpstream_model_info unless label_replace(gpstream_model_info, "version", "$1", "published", "(.*)")
          )
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "An earlier version of {{ $labels.model }} still answers."
          description: "gpstream status says why the published one is not served."

      - alert: GpstreamShardsFailToLoad
        expr: gpstream_expert_load_problems > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot load a model's shards."
          description: "gpstream status gives the cause."

      - alert: GpstreamCacheThrashing
        expr: |
          rate(gpstream_expert_cache_evictions_total[5m])
            / (rate(gpstream_expert_cache_hits_total[5m]) + rate(gpstream_expert_cache_misses_total[5m])) > 0.2
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps rebuilding what it evicts."
          description: "Raise its --memory, or start more expertd daemons."

      - alert: GpstreamRegroupingFails
        expr: sum by (model) (increase(gpstream_regroup_failures_total[10m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "DGEA cannot regroup the experts of {{ $labels.model }}."
          description: "The last grouping stays in use. The log of aggregatord has the cause."

      - alert: GpstreamInputsDrifted
        expr: |
          sum by (model) (rate(gpstream_far_rows_total[30m]))
            / sum by (model) (rate(gpstream_rows_total[30m])) > 0.2
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of rows sent to {{ $labels.model }} are far from its training data."
          description: "Check the senders' units, or train on newer rows."

      - alert: GpstreamLiveCoverageLow
        expr: min by (model) (gpstream_live_coverage) < 0.9
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Only {{ $value | humanizePercentage }} of new rows of {{ $labels.model }} fall within their 95% interval."
          description: "The target has changed. Check the senders' units, or publish with --window."

      - alert: GpstreamLearningLags
        expr: max by (model) (gpstream_learn_lag_seconds) > 60 unless max by (model) (gpstream_learn_paused) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Rows for {{ $labels.model }} have waited {{ $value | humanizeDuration }} to be learnt."
          description: "Look for unserved shards, and for a full log in the log of aggregatord."

      - alert: GpstreamLearningLeftPaused
        expr: max by (model) (gpstream_learn_paused) == 1
        for: 6h
        labels: {severity: warning}
        annotations:
          summary: "Learning of {{ $labels.model }} has been paused for hours."
          description: "Run gpstream resume, before its queue fills and senders are refused."

      - alert: GpstreamSurprisingRows
        expr: |
          sum by (model) (increase(gpstream_surprising_rows_total[15m])) >= 5
            and sum by (model) (increase(gpstream_surprising_rows_total[15m]))
              > 0.002 * sum by (model) (increase(gpstream_learnt_rows_total[15m]))
        labels: {severity: warning}
        annotations:
          summary: "Rows that {{ $labels.model }} has learnt lay far outside its predictions."
          description: "The log of aggregatord has their revisions. If the targets are wrong, run gpstream forget."

      - alert: GpstreamNoTrainer
        expr: max by (model) (gpstream_trainer_present) == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "No trainer looks after {{ $labels.model }}."
          description: "Start gpstream trainer, or the log will fill and the intervals go stale."

      - alert: GpstreamTrainerFails
        expr: sum by (model) (increase(gpstream_trainer_failures_total[10m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The trainer keeps failing on {{ $labels.model }}."
          description: "The last version stays in use. The trainer's log has the cause."

      - alert: GpstreamLiveErrorRose
        expr: |
          max by (model) (gpstream_live_rmse or gpstream_live_nlpd)
            > 1.5 * max by (model) (gpstream_live_rmse offset 1h or gpstream_live_nlpd offset 1h)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The error of {{ $labels.model }} on new rows is half as large again as an hour ago."
          description: "The trainer trains again by itself. If it lasts, look at what is being sent."
