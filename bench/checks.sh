#!/usr/bin/env bash
# The checks that are too slow for every change. Run it before a release, and after a change to
# training or to the daemons, as: bash bench/checks.sh
# It needs what .ci/run installs, gcc for the race detector, and micromamba.
set -euo pipefail
cd "$(dirname "$0")/.."
export CGO_ENABLED=0

step() { printf '\n== %s (at %d s)\n' "$1" "$SECONDS"; }

step "the race detector"
CGO_ENABLED=1 go test -race -timeout 30m ./internal/core/engine ./internal/cluster/{registry,remotefit} \
	./internal/service/{aggregator,embedded,expert,gateway,trainer} ./pkg/{client,publish}

step "other platforms, and no assembly"
for platform in linux/arm64 darwin/arm64 windows/amd64; do
	GOOS=${platform%/*} GOARCH=${platform#*/} go build ./cmd/...
done
go test -tags noasm ./internal/core/{sparse,partition,engine,model,inputmap,mapfit} ./pkg/ggm

step "Python, with the current pandas, polars, pyarrow and scikit-learn"
bash .ci/python --current

step "accuracy and coverage on generated tables"
go test -timeout 1h -tags statistics ./internal/core/train

step "twenty minutes of faults"
go test -count=1 -timeout 1h -tags faults -run Schedule ./internal/testing/e2e -for 20m -seed "$RANDOM"

step "quality on the benchmark tables, where they are present"
go run ./bench quality

step "done"
