apiVersion: v1
kind: Namespace
metadata:
  name: gpstream
  labels:
    pod-security.kubernetes.io/enforce: restricted
