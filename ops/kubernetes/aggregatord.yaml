apiVersion: apps/v1
kind: Deployment
metadata:
  name: aggregatord
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels: {app.kubernetes.io/name: aggregatord}
  template:
    metadata:
      labels: {app.kubernetes.io/name: aggregatord}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      # It takes up to 10 s to finish HTTP requests, and 10 s to finish its queries.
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
            matchLabels: {app.kubernetes.io/name: aggregatord}
      containers:
        - name: aggregatord
          image: gpstream
          command: [aggregatord, --http=0.0.0.0:8080, --metrics=:9090]
          env:
            - {name: NATS_URL, value: "tls://nats:4222"}
            - {name: NATS_CA, value: /etc/nats-ca/ca.crt}
            - {name: NATS_USER, value: aggregator}
            - name: NATS_PASSWORD
              valueFrom:
                secretKeyRef: {name: passwords, key: GPSTREAM_AGGREGATOR_PASSWORD}
            - name: GPSTREAM_HTTP_TOKEN
              valueFrom:
                secretKeyRef: {name: passwords, key: GPSTREAM_HTTP_TOKEN}
            - name: GPSTREAM_HTTP_LEARN_TOKEN
              valueFrom:
                secretKeyRef: {name: passwords, key: GPSTREAM_HTTP_LEARN_TOKEN}
          # Time for the Service to stop sending requests, before the port closes.
          lifecycle:
            preStop:
              sleep: {seconds: 5}
          ports:
            - {name: http, containerPort: 8080}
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
            # At full load: 512 MiB for HTTP requests, and 96 MiB for each model.
            requests: {cpu: 500m, memory: 1Gi}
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
---
apiVersion: v1
kind: Service
metadata:
  name: aggregatord
spec:
  selector: {app.kubernetes.io/name: aggregatord}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: aggregatord
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: aggregatord}
