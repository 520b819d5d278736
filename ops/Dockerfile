# From the root of the repository:
#
#   docker build -f ops/Dockerfile -t gpstream .

FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH VERSION
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -trimpath \
    -ldflags "-s -w -X github.com/gpstream/gpstream/internal/support/buildinfo.release=$VERSION" \
    -o /image/usr/local/bin/ ./cmd/...
# The embedded broker keeps its data in /tmp unless it is told otherwise.
RUN mkdir -m 1777 /image/tmp

FROM scratch
COPY --from=build /image/ /
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY LICENSE /
ENV PATH=/usr/local/bin
# A number, so that Kubernetes can tell that it is not root.
USER 65532:65532
CMD ["gpstream"]
