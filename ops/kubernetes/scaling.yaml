# Scales both daemons on the depth of the queue. It needs KEDA, and a Prometheus that scrapes the aggregators.
#
# Every aggregator reports the same depth for a model, hence the max. The thresholds are
# queries for each pod, and their ratio is that of the pods: one aggregatord for two expertd.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: expertd
spec:
  scaleTargetRef: {name: expertd}
  minReplicaCount: 3
  # With --replicas=2, a model of 6 shards has work for 12.
  maxReplicaCount: 12
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        # Each change moves shards, which must be loaded and factorised.
        scaleUp:
          policies: [{type: Percent, value: 50, periodSeconds: 60}]
        scaleDown:
          stabilizationWindowSeconds: 600
          policies: [{type: Pods, value: 1, periodSeconds: 60}]
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus.monitoring.svc:9090
        query: sum(max by (model) (avg_over_time(gpstream_queue_depth[1m])))
        threshold: "16"
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: aggregatord
spec:
  scaleTargetRef: {name: aggregatord}
  minReplicaCount: 2
  maxReplicaCount: 6
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus.monitoring.svc:9090
        query: sum(max by (model) (avg_over_time(gpstream_queue_depth[1m])))
        threshold: "32"
