package embedded_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/service/broker"
	"github.com/gpstream/gpstream/internal/service/embedded"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/client"
)

// selfSigned writes a certificate for the loopback address, and its key.
func selfSigned(t *testing.T) (certFile, keyFile string) {
	public, private, err := ed25519.GenerateKey(nil)
	pipetest.Must(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	pipetest.Must(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	pipetest.Must(t, err)
	write := func(kind string, der []byte) string {
		path := filepath.Join(t.TempDir(), "file.pem")
		pipetest.Must(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
		return path
	}
	return write("CERTIFICATE", cert), write("PRIVATE KEY", key)
}

func TestPipelineAnswersOverTLSAndOnlyWithCredentials(t *testing.T) {
	m := pipetest.Regressor(t, 1)
	cert, key := selfSigned(t)
	p, err := embedded.Start(t.Context(), embedded.Config{
		Models: map[string]*model.Model{"a": m.Model, "b": m.Model},
		Broker: broker.Config{User: "u", Password: "p", Cert: cert, Key: key},
	})
	pipetest.Must(t, err)
	defer p.Close()

	conn, err := natsconn.Dial(natsconn.Settings{URL: p.URL(), User: "u", Password: "p", CA: cert}, natsconn.Client, zerolog.Nop())
	pipetest.Must(t, err)
	defer conn.Close()
	for _, name := range []string{"a", "b"} {
		query := pipetest.Query(1, 5)
		result, err := client.New(conn).Predict(t.Context(), name, query)
		pipetest.Must(t, err)
		pipetest.Must(t, m.Check(query, result))
	}
	for says, settings := range map[string]natsconn.Settings{
		"refused the credentials": {URL: p.URL(), CA: cert},
		"certificate":             {URL: p.URL(), User: "u", Password: "p"},
	} {
		if _, err := natsconn.Dial(settings, natsconn.Client, zerolog.Nop()); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}

func TestStartSaysWhyItCannot(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	pipetest.Must(t, err)
	defer taken.Close()
	file, _ := selfSigned(t)
	for says, config := range map[string]broker.Config{
		"--listen and --data-dir": {Listen: taken.Addr().String()},
		"did not start":           {DataDir: file},
		"is not an address":       {Listen: "4222"},
	} {
		if _, err := embedded.Start(t.Context(), embedded.Config{Broker: config}); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%+v: got %v, want %q", config, err, says)
		}
	}
}
