apiVersion: apps/v1
kind: Deployment
metadata:
  name: trainer
spec:
  # While it is away, rows are still learnt and wait in the log.
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: trainer}
  template:
    metadata:
      labels: {app.kubernetes.io/name: trainer}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: trainer
          image: gpstream
          command: [gpstream, trainer, --memory=1536MiB, --metrics=:9090]
          env:
            - {name: NATS_URL, value: "tls://nats:4222"}
            - {name: NATS_CA, value: /etc/nats-ca/ca.crt}
            - {name: NATS_USER, value: trainer}
            - name: NATS_PASSWORD
              valueFrom:
                secretKeyRef: {name: passwords, key: GPSTREAM_TRAINER_PASSWORD}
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
            # For a million rows of a few inputs.
            requests: {cpu: 250m, memory: 2Gi}
            # Go sizes its threads by the CPU limit, and else by the whole node.
            limits: {cpu: "2", memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: ca, mountPath: /etc/nats-ca, readOnly: true}
      volumes:
        - name: ca
          secret: {secretName: nats-ca}
