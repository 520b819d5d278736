# A broker, two experts, an aggregator and a trainer on one machine. In this directory:
#
#   ./new-secrets.sh
#   docker compose --env-file secrets/passwords.env up --build
name: gpstream

x-confined: &confined
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-daemon: &daemon
  <<: *confined
  build:
    context: ..
    dockerfile: ops/Dockerfile
  secrets: [ca.crt]
  # The daemons can start in any order. This keeps the broker up while they drain.
  depends_on: [nats]
  # An expert takes up to 10 s to hand its shards over, and 15 s to finish its tasks.
  stop_grace_period: 40s

x-broker-access: &broker-access
  NATS_URL: tls://nats:4222
  NATS_CA: /run/secrets/ca.crt

services:
  nats:
    <<: *confined
    image: nats:2.15.3-alpine
    command: [nats-server, --config=/etc/nats/nats-server.conf, --addr=0.0.0.0]
    # Compose mounts the key with the owner that it has on the host.
    cap_add: [DAC_OVERRIDE]
    environment:
      GPSTREAM_STORE_DIR: /var/lib/nats
      GPSTREAM_TLS_CERT: /run/secrets/tls.crt
      GPSTREAM_TLS_KEY: /run/secrets/tls.key
      GPSTREAM_CLIENT_PASSWORD: ${GPSTREAM_CLIENT_PASSWORD:?}
      GPSTREAM_AGGREGATOR_PASSWORD: ${GPSTREAM_AGGREGATOR_PASSWORD:?}
      GPSTREAM_EXPERT_PASSWORD: ${GPSTREAM_EXPERT_PASSWORD:?}
      GPSTREAM_OPERATOR_PASSWORD: ${GPSTREAM_OPERATOR_PASSWORD:?}
      GPSTREAM_TRAINER_PASSWORD: ${GPSTREAM_TRAINER_PASSWORD:?}
      GPSTREAM_LABELLER_PASSWORD: ${GPSTREAM_LABELLER_PASSWORD:?}
    secrets: [tls.crt, tls.key]
    volumes:
      - ./nats-server.conf:/etc/nats/nats-server.conf:ro
      - jetstream:/var/lib/nats
    ports: ["127.0.0.1:4222:4222"]

  expertd:
    <<: *daemon
    command: [expertd, --memory=2GiB, --metrics=:9090]
    environment:
      <<: *broker-access
      NATS_USER: expert
      NATS_PASSWORD: ${GPSTREAM_EXPERT_PASSWORD:?}
    deploy:
      replicas: 2
    # --memory, which is a soft limit, and 512 MiB to spare.
    mem_limit: 2560m

  aggregatord:
    <<: *daemon
    command: [aggregatord, --http=0.0.0.0:8080, --metrics=:9090]
    environment:
      <<: *broker-access
      NATS_USER: aggregator
      NATS_PASSWORD: ${GPSTREAM_AGGREGATOR_PASSWORD:?}
      GPSTREAM_HTTP_TOKEN: ${GPSTREAM_HTTP_TOKEN:?}
      GPSTREAM_HTTP_LEARN_TOKEN: ${GPSTREAM_HTTP_LEARN_TOKEN:?}
    ports: ["127.0.0.1:8080:8080"]
    # 512 MiB for HTTP requests, and 96 MiB for each model.
    mem_limit: 2g

  trainer:
    <<: *daemon
    command: [gpstream, trainer, --memory=1536MiB, --metrics=:9090]
    environment:
      <<: *broker-access
      NATS_USER: trainer
      NATS_PASSWORD: ${GPSTREAM_TRAINER_PASSWORD:?}
    # Queries come first. The memory is for a million rows of a few inputs.
    cpu_shares: 128
    mem_limit: 2g

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    profiles: [monitoring]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - metrics:/prometheus
    ports: ["127.0.0.1:9090:9090"]

secrets:
  ca.crt: {file: secrets/ca.crt}
  tls.crt: {file: secrets/tls.crt}
  tls.key: {file: secrets/tls.key}

volumes:
  jetstream:
  metrics:
