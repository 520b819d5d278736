#!/bin/sh
# Asks gpstream for predictions over HTTP, and prints the reply.
set -eu

# A server that has no token ignores the Authorization header.
curl --silent --show-error --fail-with-body \
  --header "Authorization: Bearer ${GPSTREAM_HTTP_TOKEN:-}" \
  --header "Content-Type: application/json" \
  --data-binary @- "${GPSTREAM_URL:-http://127.0.0.1:8080}/v2/models/reactor/infer" <<'JSON'
{
  "inputs": [
    {"name": "temperature", "datatype": "FP64", "shape": [3], "data": [180, 205, 290]},
    {"name": "pressure", "datatype": "FP64", "shape": [3], "data": [2.5, 4, 1.5]},
    {"name": "catalyst", "datatype": "BYTES", "shape": [3], "data": ["copper", "nickel", "nickel"]}
  ],
  "outputs": [{"name": "mean"}, {"name": "variance"}]
}
JSON
