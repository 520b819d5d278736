apiVersion: apps/v1
kind: Deployment
metadata:
  name: expertd
spec:
  replicas: 3
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels: {app.kubernetes.io/name: expertd}
  template:
    metadata:
      labels: {app.kubernetes.io/name: expertd}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      # It takes up to 10 s to hand its shards over, and 15 s to finish its tasks.
      terminationGracePeriodSeconds: 40
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: expertd}
      containers:
        - name: expertd
          image: gpstream
          command: [expertd, --replicas=2, --memory=2GiB, --metrics=:9090]
          env:
            - {name: NATS_URL, value: "tls://nats:4222"}
            - {name: NATS_CA, value: /etc/nats-ca/ca.crt}
            - {name: NATS_USER, value: expert}
            - name: NATS_PASSWORD
              valueFrom:
                secretKeyRef: {name: passwords, key: GPSTREAM_EXPERT_PASSWORD}
          ports:
            - {name: metrics, containerPort: 9090}
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 3
          # This passes without a broker, which a restart would not bring back.
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            # --memory, which is a soft limit, and 512 MiB to spare.
            requests: {cpu: "2", memory: 2560Mi}
            # Go sizes its threads by the CPU limit, and else by the whole node.
            limits: {cpu: "2", memory: 2560Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: ca, mountPath: /etc/nats-ca, readOnly: true}
      volumes:
        - name: ca
          secret: {secretName: nats-ca}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: expertd
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: expertd}
