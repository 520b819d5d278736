# promtool test rules alerts_test.yaml
#
# Each alert is quiet at first, and then fires for the series at fault alone.
rule_files: [alerts.yaml]

tests:
  - interval: 1m
    input_series:
      - {series: 'gpstream_queries_in_hand{instance="a"}', values: 0x10 stale}
    alert_rule_test:
      - {alertname: GpstreamNoAggregator, eval_time: 10m}
      - alertname: GpstreamNoAggregator
        eval_time: 14m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "No aggregatord is running, so no query is answered."
              description: "Start one, or see its log for why it cannot reach the broker."

  - interval: 1m
    input_series:
      - {series: 'gpstream_expert_shards{instance="e"}', values: 6x10 stale}
    alert_rule_test:
      - {alertname: GpstreamNoExpert, eval_time: 10m}
      - alertname: GpstreamNoExpert
        eval_time: 14m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "No expertd is running, so no query is answered."
              description: "Start one, or see its log for why it cannot reach the broker."

  - interval: 1m
    input_series:
      - {series: 'gpstream_unserved_shards{model="arm", instance="a"}', values: 0 2 0 2 2}
      - {series: 'gpstream_unserved_shards{model="arm", instance="b"}', values: 0 2 0 2 2}
    alert_rule_test:
      - {alertname: GpstreamShardsUnserved, eval_time: 2m}
      - alertname: GpstreamShardsUnserved
        eval_time: 4m
        exp_alerts:
          - exp_labels: {model: arm, severity: critical}
            exp_annotations:
              summary: "Model arm has 2 unserved shards."
              description: "gpstream status says which, and why."

  - interval: 1m
    input_series:
      - {series: 'gpstream_queries_total{model="arm", outcome="ok"}', values: 0+90x20}
      - {series: 'gpstream_queries_total{model="arm", outcome="unavailable"}', values: 0+10x20}
      - {series: 'gpstream_queries_total{model="leg", outcome="bad_query"}', values: 0+100x20}
    alert_rule_test:
      - {alertname: GpstreamQueriesFailing, eval_time: 4m}
      - alertname: GpstreamQueriesFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {model: arm, severity: critical}
            exp_annotations:
              summary: "10% of queries to arm fail."
              description: "Look for unserved shards, or start more daemons."

  - interval: 1m
    input_series:
      - {series: 'gpstream_queries_total{model="arm", outcome="ok"}', values: 0+90x20}
      - {series: 'gpstream_queries_total{model="arm", outcome="degraded"}', values: 0+10x20}
      - {series: 'gpstream_queries_total{model="leg", outcome="ok"}', values: 0+99x20}
      - {series: 'gpstream_queries_total{model="leg", outcome="degraded"}', values: 0+1x20}
    alert_rule_test:
      - {alertname: GpstreamResultsDegraded, eval_time: 9m}
      - alertname: GpstreamResultsDegraded
        eval_time: 15m
        exp_alerts:
          - exp_labels: {model: arm, severity: warning}
            exp_annotations:
              summary: "10% of results from arm are degraded."
              description: "Shards miss the queries' deadlines. Start more expertd daemons."

  - interval: 1m
    input_series:
      - {series: 'gpstream_queue_depth{model="arm"}', values: 5x20}
      - {series: 'gpstream_queue_depth{model="leg"}', values: 5x20}
      - {series: 'gpstream_queries_total{model="leg", route="queue"}', values: 0+60x20}
      - {series: 'gpstream_queue_depth{model="idle"}', values: 0x20}
    alert_rule_test:
      - {alertname: GpstreamQueueStalled, eval_time: 4m}
      - alertname: GpstreamQueueStalled
        eval_time: 15m
        exp_alerts:
          - exp_labels: {model: arm, severity: critical}
            exp_annotations:
              summary: "Queries to arm wait, and none is answered."
              description: "See gpstream status, and that the broker is up."

  - interval: 1m
    input_series:
      - {series: 'gpstream_queue_depth{model="arm"}', values: 1200x30}
      - {series: 'gpstream_queries_total{model="arm", route="queue"}', values: 0+60x30}
      - {series: 'gpstream_queue_depth{model="leg"}', values: 1200x30}
      - {series: 'gpstream_queries_total{model="leg", route="queue"}', values: 0+600x30}
    alert_rule_test:
      - {alertname: GpstreamQueueBehind, eval_time: 14m}
      - alertname: GpstreamQueueBehind
        eval_time: 25m
        exp_alerts:
          - exp_labels: {model: arm, severity: warning}
            exp_annotations:
              summary: "The queue for arm holds 20m 0s of work."
              description: "Start more expertd daemons."

  - interval: 1m
    input_series:
      - {series: 'gpstream_query_seconds_bucket{model="arm", route="predict", le="1"}', values: 0+90x20}
      - {series: 'gpstream_query_seconds_bucket{model="arm", route="predict", le="2"}', values: 0+100x20}
      - {series: 'gpstream_query_seconds_bucket{model="arm", route="predict", le="+Inf"}', values: 0+100x20}
      - {series: 'gpstream_query_seconds_bucket{model="leg", route="queue", le="1"}', values: 0+90x20}
      - {series: 'gpstream_query_seconds_bucket{model="leg", route="queue", le="2"}', values: 0+100x20}
      - {series: 'gpstream_query_seconds_bucket{model="leg", route="queue", le="+Inf"}', values: 0+100x20}
    alert_rule_test:
      - {alertname: GpstreamPredictSlow, eval_time: 9m}
      - alertname: GpstreamPredictSlow
        eval_time: 15m
        exp_alerts:
          - exp_labels: {model: arm, severity: warning}
            exp_annotations:
              summary: "One request in a hundred to arm takes over a second."
              description: "Start more expertd daemons, or use a cheaper rule."

  - interval: 1m
    input_series:
      - {series: 'gpstream_model_info{model="arm", version="old", published="new"}', values: 1x20}
      - {series: 'gpstream_model_info{model="leg", version="new", published="new"}', values: 1x20}
    alert_rule_test:
      - {alertname: GpstreamRolloutStuck, eval_time: 14m}
      - alertname: GpstreamRolloutStuck
        eval_time: 16m
        exp_alerts:
          - exp_labels: {model: arm, severity: warning}
            exp_annotations:
              summary: "An earlier version of arm still answers."
              description: "gpstream status says why the published one is not served."

  - interval: 1m
    input_series:
      - {series: 'gpstream_expert_load_problems{instance="e"}', values: 1x10}
      - {series: 'gpstream_expert_load_problems{instance="f"}', values: 0x10}
    alert_rule_test:
      - {alertname: GpstreamShardsFailToLoad, eval_time: 4m}
      - alertname: GpstreamShardsFailToLoad
        eval_time: 6m
        exp_alerts:
          - exp_labels: {instance: e, severity: warning}
            exp_annotations:
              summary: "e cannot load a model's shards."
              description: "gpstream status gives the cause."

  - interval: 1m
    input_series:
      - {series: 'gpstream_expert_cache_hits_total{instance="e"}', values: 0+50x20}
      - {series: 'gpstream_expert_cache_misses_total{instance="e"}', values: 0+50x20}
      - {series: 'gpstream_expert_cache_evictions_total{instance="e"}', values: 0+50x20}
      - {series: 'gpstream_expert_cache_hits_total{instance="f"}', values: 0+99x20}
      - {series: 'gpstream_expert_cache_misses_total{instance="f"}', values: 0+1x20}
      - {series: 'gpstream_expert_cache_evictions_total{instance="f"}', values: 0+1x20}
    alert_rule_test:
      - {alertname: GpstreamCacheThrashing, eval_time: 14m}
      - alertname: GpstreamCacheThrashing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: e, severity: warning}
            exp_annotations:
              summary: "e keeps rebuilding what it evicts."
              description: "Raise its --memory, or start more expertd daemons."

  - interval: 1m
    input_series:
      - {series: 'gpstream_regroup_failures_total{model="arm"}', values: 0+2x20}
      - {series: 'gpstream_regroup_failures_total{model="leg"}', values: 0 1x19}
    alert_rule_test:
      - {alertname: GpstreamRegroupingFails, eval_time: 14m}
      - alertname: GpstreamRegroupingFails
        eval_time: 20m
        exp_alerts:
          - exp_labels: {model: arm, severity: warning}
            exp_annotations:
              summary: "DGEA cannot regroup the experts of arm."
              description: "The last grouping stays in use. The log of aggregatord has the cause."

  - interval: 1m
    input_series:
      - {series: 'gpstream_rows_total{model="arm"}', values: 0+100x70}
      - {series: 'gpstream_far_rows_total{model="arm"}', values: 0+50x70}
      - {series: 'gpstream_rows_total{model="leg"}', values: 0+100x70}
      - {series: 'gpstream_far_rows_total{model="leg"}', values: 0+2x70}
    alert_rule_test:
      - {alertname: GpstreamInputsDrifted, eval_time: 29m}
      - alertname: GpstreamInputsDrifted
        eval_time: 65m
        exp_alerts:
          - exp_labels: {model: arm, severity: warning}
            exp_annotations:
              summary: "50% of rows sent to arm are far from its training data."
              description: "Check the senders' units, or train on newer rows."

  - interval: 1m
    input_series:
      - {series: 'gpstream_live_coverage{model="arm"}', values: 0.8+0x30}
      - {series: 'gpstream_live_coverage{model="leg"}', values: 0.95+0x30}
    alert_rule_test:
      - {alertname: GpstreamLiveCoverageLow, eval_time: 4m}
      - alertname: GpstreamLiveCoverageLow
        eval_time: 20m
        exp_alerts:
          - exp_labels: {model: arm, severity: warning}
            exp_annotations:
              summary: "Only 80% of new rows of arm fall within their 95% interval."
              description: "The target has changed. Check the senders' units, or publish with --window."

  - interval: 1m
    input_series:
      - {series: 'gpstream_learn_lag_seconds{model="arm"}', values: 90+0x30}
      - {series: 'gpstream_learn_lag_seconds{model="leg"}', values: 1+0x30}
    alert_rule_test:
      - {alertname: GpstreamLearningLags, eval_time: 4m}
      - alertname: GpstreamLearningLags
        eval_time: 20m
        exp_alerts:
          - exp_labels: {model: arm, severity: warning}
            exp_annotations:
              summary: "Rows for arm have waited 1m 30s to be learnt."
              description: "Look for unserved shards, and for a full log in the log of aggregatord."

  - interval: 1m
    input_series:
      - {series: 'gpstream_trainer_present{model="arm"}', values: 0+0x30}
      - {series: 'gpstream_trainer_present{model="leg"}', values: 1+0x30}
    alert_rule_test:
      - {alertname: GpstreamNoTrainer, eval_time: 4m}
      - alertname: GpstreamNoTrainer
        eval_time: 20m
        exp_alerts:
          - exp_labels: {model: arm, severity: warning}
            exp_annotations:
              summary: "No trainer looks after arm."
              description: "Start gpstream trainer, or the log will fill and the intervals go stale."

  - interval: 1m
    input_series:
      - {series: 'gpstream_trainer_failures_total{model="arm"}', values: 0+1x30}
      - {series: 'gpstream_trainer_failures_total{model="leg"}', values: 3+0x30}
    alert_rule_test:
      - {alertname: GpstreamTrainerFails, eval_time: 4m}
      - alertname: GpstreamTrainerFails
        eval_time: 20m
        exp_alerts:
          - exp_labels: {model: arm, severity: warning}
            exp_annotations:
              summary: "The trainer keeps failing on arm."
              description: "The last version stays in use. The trainer's log has the cause."

  - interval: 1m
    input_series:
      - {series: 'gpstream_live_rmse{model="arm"}', values: 1+0x59 2+0x30}
      - {series: 'gpstream_live_rmse{model="leg"}', values: 1+0x90}
    alert_rule_test:
      - {alertname: GpstreamLiveErrorRose, eval_time: 70m}
      - alertname: GpstreamLiveErrorRose
        eval_time: 80m
        exp_alerts:
          - exp_labels: {model: arm, severity: warning}
            exp_annotations:
              summary: "The error of arm on new rows is half as large again as an hour ago."
              description: "The trainer trains again by itself. If it lasts, look at what is being sent."

  - interval: 1m
    input_series:
      - {series: 'gpstream_surprising_rows_total{model="arm"}', values: 0+0x19 10+0x30}
      - {series: 'gpstream_learnt_rows_total{model="arm"}', values: 0+100x50}
      - {series: 'gpstream_surprising_rows_total{model="leg"}', values: 0+1x50}
      - {series: 'gpstream_learnt_rows_total{model="leg"}', values: 0+10000x50}
    alert_rule_test:
      - {alertname: GpstreamSurprisingRows, eval_time: 18m}
      - {alertname: GpstreamSurprisingRows, eval_time: 45m}
      - alertname: GpstreamSurprisingRows
        eval_time: 22m
        exp_alerts:
          - exp_labels: {model: arm, severity: warning}
            exp_annotations:
              summary: "Rows that arm has learnt lay far outside its predictions."
              description: "The log of aggregatord has their revisions. If the targets are wrong, run gpstream forget."

  - interval: 1m
    input_series:
      - {series: 'gpstream_learn_paused{model="arm"}', values: 1+0x400}
      - {series: 'gpstream_learn_lag_seconds{model="arm"}', values: 0+60x400}
    alert_rule_test:
      - {alertname: GpstreamLearningLags, eval_time: 1h}
      - {alertname: GpstreamLearningLeftPaused, eval_time: 1h}
      - alertname: GpstreamLearningLeftPaused
        eval_time: 370m
        exp_alerts:
          - exp_labels: {model: arm, severity: warning}
            exp_annotations:
              summary: "Learning of arm has been paused for hours."
              description: "Run gpstream resume, before its queue fills and senders are refused."

  - interval: 1m
    input_series:
      - {series: 'gpstream_store_full', values: 0+0x9 1+0x30}
      - {series: 'gpstream_stream_bytes{stream="GP_LOG"}', values: 75+0x40}
      - {series: 'gpstream_stream_limit_bytes{stream="GP_LOG"}', values: 100+0x40}
      - {series: 'gpstream_stream_bytes{stream="GP_RESULTS"}', values: 100+0x40}
      - {series: 'gpstream_stream_limit_bytes{stream="GP_RESULTS"}', values: 100+0x40}
      - {series: 'gpstream_http_requests_total{route="infer",code="200"}', values: 0+89x40}
      - {series: 'gpstream_http_requests_total{route="infer",code="401"}', values: 0+1x40}
      - {series: 'gpstream_http_requests_total{route="infer",code="429"}', values: 0+10x40}
    alert_rule_test:
      - {alertname: GpstreamStoreFull, eval_time: 8m}
      - alertname: GpstreamStoreFull
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "The broker's store is full, so nothing can be queued or stored."
              description: "Run gpstream unpublish, or give the broker more room."
      - alertname: GpstreamStreamFilling
        eval_time: 20m
        exp_alerts:
          - exp_labels: {stream: GP_LOG, severity: warning}
            exp_annotations:
              summary: "Stream GP_LOG is 75% full."
              description: "gpstream status shows which name waits, and why."
      - alertname: GpstreamHTTPRefusals
        eval_time: 20m
        exp_alerts:
          - exp_labels: {code: "429", severity: warning}
            exp_annotations:
              summary: "10% of HTTP requests get status 429."
              description: "The manual's page on HTTP gives the causes of each status."
