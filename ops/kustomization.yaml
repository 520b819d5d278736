# For kubectl apply -k. It is here rather than in kubernetes/ because Kustomize
# reads no file above its own directory.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: gpstream

resources:
  - kubernetes/namespace.yaml
  - kubernetes/nats.yaml
  - kubernetes/expertd.yaml
  - kubernetes/aggregatord.yaml
  - kubernetes/trainer.yaml
  # To scale on the queue's depth, name your Prometheus in this file, and take it in with the patch below.
  # - kubernetes/scaling.yaml

# Without this, every apply would undo the scaling.
# patches:
#   - target: {kind: Deployment, name: "expertd|aggregatord"}
#     patch: '[{"op": "remove", "path": "/spec/replicas"}]'

# Point this at the image that you built from the Dockerfile.
images:
  - name: gpstream
    newName: gpstream
    newTag: latest

configMapGenerator:
  - name: nats-config
    files: [nats-server.conf]

# new-secrets.sh writes these files. If secrets reach your cluster another way,
# remove this and supply Secrets with the same names and keys.
secretGenerator:
  - name: passwords
    envs: [secrets/passwords.env]
  - name: nats-ca
    files: [secrets/ca.crt]
  - name: nats-tls
    type: kubernetes.io/tls
    files: [secrets/tls.crt, secrets/tls.key]
