package natsconn

import (
	"errors"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/gpstream/gpstream/internal/support/buildinfo"
)

// AddService makes a daemon visible to NATS service discovery, as
// gpstream-<role>. id is the one in its heartbeat.
func AddService(conn *nats.Conn, role Role, id, description string) (micro.Service, error) {
	config := micro.Config{
		Name:        "gpstream-" + string(role),
		Version:     strings.TrimPrefix(buildinfo.Version(), "v"),
		Description: description,
		Metadata:    map[string]string{"daemon": id},
	}
	service, err := micro.AddService(conn, config)
	if errors.Is(err, micro.ErrConfigValidation) {
		config.Version = "0.0.0" // it must be SemVer, and a development build's is not
		return micro.AddService(conn, config)
	}
	return service, err
}
