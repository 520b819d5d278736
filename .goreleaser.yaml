version: 2
project_name: gpstream

builds:
  - &command
    id: gpstream
    binary: gpstream
    main: ./cmd/gpstream
    env: [CGO_ENABLED=0]
    goos: [linux, darwin, windows]
    goarch: [amd64, arm64]
    flags: [-trimpath]
    ldflags:
      - -s -w -X github.com/gpstream/gpstream/internal/support/buildinfo.release={{ .Version }}
    mod_timestamp: "{{ .CommitTimestamp }}"
  - <<: *command
    id: ingest
    binary: ingest
    main: ./cmd/ingest
  - <<: *command
    id: expertd
    binary: expertd
    main: ./cmd/expertd
  - <<: *command
    id: aggregatord
    binary: aggregatord
    main: ./cmd/aggregatord

archives:
  - formats: [tar.gz]
    format_overrides:
      - goos: windows
        formats: [zip]
    wrap_in_directory: true
    files:
      - README.md
      - LICENSE
      - CONTRIBUTING.md
      - docs/*
      # Not ops/**/*, which would take in whatever is in ops/secrets.
      - ops/Dockerfile
      - ops/*.conf
      - ops/*.sh
      - ops/*.yaml
      - ops/grafana/*
      - ops/kubernetes/*
      - ops/prometheus/*
      - ops/systemd/*

checksum:
  name_template: checksums.txt

release:
  github: {owner: gpstream, name: gpstream}
  draft: true
