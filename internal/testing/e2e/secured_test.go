//go:build unix

package e2e

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/client"
)

const brokerConfig = "../../../ops/nats-server.conf"

// users names the user that brokerConfig has for each role.
var users = map[natsconn.Role]string{
	natsconn.Client: "client", natsconn.Aggregator: "aggregator", natsconn.Expert: "expert", natsconn.Admin: "operator",
	natsconn.Trainer: "trainer", labeller: "labeller",
}

// labeller is a client that may send rows to learn.
const labeller natsconn.Role = "labeller"

// secured is a broker that runs on brokerConfig. Its Site has the operator's
// Registry, and the client's Conn and Client.
type secured struct {
	*pipetest.Site
	t         *testing.T
	url       string
	authority certificate
	passwords map[natsconn.Role]string
	broker    *process
}

// newSecured makes the secrets, and returns them as the broker's environment.
func newSecured(t *testing.T) (s *secured, env []string) {
	_, err := os.Stat(brokerConfig) // so that the test cache notices a change to it
	pipetest.Must(t, err)
	s = &secured{t: t, authority: newAuthority(t), passwords: make(map[natsconn.Role]string)}
	identity := s.authority.issue(t)
	env = []string{"GPSTREAM_STORE_DIR=" + t.TempDir(), "GPSTREAM_TLS_CERT=" + identity.certFile, "GPSTREAM_TLS_KEY=" + identity.keyFile}
	for role, user := range users {
		s.passwords[role] = "p" + rand.Text()
		env = append(env, "GPSTREAM_"+strings.ToUpper(user)+"_PASSWORD="+s.passwords[role])
	}
	return s, env
}

func startSecured(t *testing.T) *secured {
	s, env := newSecured(t)
	pipetest.Must(t, checkBrokerConfig(t, env)) // or else the test would wait for a broker that has exited
	address := freeAddress(t)
	_, port, _ := net.SplitHostPort(address)
	s.url = "tls://" + address
	s.broker = startWith(t, env, "nats-server", "--config", brokerConfig, "--port", port)
	s.Site = unattachedSite(t)
	return s
}

func checkBrokerConfig(t *testing.T, env []string) error {
	check := command(t, "nats-server", "-t", "--config", brokerConfig)
	check.Env = env
	if out, err := check.CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, out)
	}
	return nil
}

// unattachedSite can wait and connect, and has not touched the broker.
func unattachedSite(t *testing.T) *pipetest.Site {
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	t.Cleanup(cancel)
	return &pipetest.Site{T: t, Ctx: ctx}
}

// attach fills in the Site. It creates the streams, if no daemon has.
func (s *secured) attach() {
	var err error
	s.Registry, err = registry.Await(s.Ctx, natsreq.JetStream(s.connect(natsconn.Admin), ""), registry.Storage{}, zerolog.Nop())
	pipetest.Must(s.t, err)
	s.Conn = s.connect(natsconn.Client)
	s.Client = client.New(s.Conn)
}

func (s *secured) settings(role natsconn.Role) natsconn.Settings {
	return natsconn.Settings{URL: s.url, CA: s.authority.certFile, User: users[role], Password: s.passwords[role]}
}

func (s *secured) connect(role natsconn.Role) *nats.Conn {
	site := *s.Site
	site.Settings = s.settings(role)
	if role == labeller {
		role = natsconn.Client
	}
	return site.Connect(role)
}

// daemon passes the credentials as the manifests do, in the environment.
func (s *secured) daemon(role natsconn.Role, args ...string) *process {
	env := []string{"NATS_URL=" + s.url, "NATS_CA=" + s.authority.certFile, "NATS_USER=" + users[role], "NATS_PASSWORD=" + s.passwords[role]}
	if role == natsconn.Trainer {
		return startWith(s.t, env, "gpstream", append([]string{"trainer"}, args...)...)
	}
	return startWith(s.t, env, string(role)+"d", args...)
}

// as adds a role's credentials to a command's arguments.
func (s *secured) as(role natsconn.Role, args ...string) []string {
	return append(args, "--server", s.url, "--tlsca", s.authority.certFile, "--user", users[role], "--password", s.passwords[role])
}
