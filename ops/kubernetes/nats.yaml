# One broker. It has no disruption budget, since one would block every drain of
# its node. Accepted queries wait on its volume while it is away.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: nats
spec:
  serviceName: nats
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: nats}
  template:
    metadata:
      labels: {app.kubernetes.io/name: nats}
    spec:
      terminationGracePeriodSeconds: 60
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: nats
          image: nats:2.15.3-alpine
          command: [nats-server, --config=/etc/nats/nats-server.conf, --addr=0.0.0.0, --http_port=8222]
          env:
            - {name: GPSTREAM_STORE_DIR, value: /var/lib/nats}
            - {name: GPSTREAM_TLS_CERT, value: /etc/nats-tls/tls.crt}
            - {name: GPSTREAM_TLS_KEY, value: /etc/nats-tls/tls.key}
            - {name: GOMEMLIMIT, value: 1536MiB}
          envFrom:
            - secretRef: {name: passwords}
          ports:
            - {name: client, containerPort: 4222}
            - {name: monitor, containerPort: 8222}
          # After a crash, checking the streams can take minutes.
          startupProbe:
            httpGet: {path: /healthz, port: monitor}
            periodSeconds: 2
            failureThreshold: 300
          readinessProbe:
            httpGet: {path: "/healthz?js-server-only=true", port: monitor}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: "/healthz?js-enabled-only=true", port: monitor}
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: {cpu: 500m, memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/nats, readOnly: true}
            - {name: tls, mountPath: /etc/nats-tls, readOnly: true}
            - {name: jetstream, mountPath: /var/lib/nats}
      volumes:
        - name: config
          configMap: {name: nats-config}
        - name: tls
          secret: {secretName: nats-tls}
  volumeClaimTemplates:
    - metadata:
        name: jetstream
      spec:
        accessModes: [ReadWriteOnce]
        # The queue and the results reserve 1 GiB each, and learning 512 MiB. The rest is for models.
        resources:
          requests: {storage: 10Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: nats
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: nats}
  ports:
    - {name: client, port: 4222, targetPort: client}
---
# The monitoring port has no password, and lists connections and subjects. The
# node's probes reach it regardless of this policy.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: nats
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: nats}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: client}]
