//go:build unix

package e2e

import (
	"crypto/tls"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/testing/pipetest"
)

func TestNewSecretsPassStrictChecksAndAreNeverReplaced(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("openssl"); err != nil {
		t.Skip("openssl is not installed")
	}
	text, err := os.ReadFile("../../../ops/new-secrets.sh")
	pipetest.Must(t, err)
	script := writeFile(t, "new-secrets.sh", string(text))
	secret := func(name string) string { return filepath.Join(filepath.Dir(script), "secrets", name) }
	try := func(program string, args ...string) (string, error) {
		out, err := exec.CommandContext(t.Context(), program, args...).CombinedOutput()
		return string(out), err
	}
	must := func(program string, args ...string) {
		t.Helper()
		if out, err := try(program, args...); err != nil {
			t.Fatalf("%s %q: %v\n%s", program, args, err, out)
		}
	}

	for _, bad := range []string{"a,DNS:b", "300.1.1.1"} {
		_, err := try("sh", script, bad)
		if _, absent := os.Stat(secret("")); err == nil || absent == nil {
			t.Fatalf("%q gave %v, or left something behind", bad, err)
		}
	}
	must("sh", script, "broker.example.com", "192.0.2.7", "2001:db8::7")
	must("openssl", "verify", "-x509_strict", "-purpose", "sslserver", "-CAfile", secret("ca.crt"), secret("tls.crt"))
	pair, err := tls.LoadX509KeyPair(secret("tls.crt"), secret("tls.key"))
	pipetest.Must(t, err)
	for _, host := range []string{"localhost", "127.0.0.1", "broker.example.com", "192.0.2.7", "2001:db8::7"} {
		pipetest.Must(t, pair.Leaf.VerifyHostname(host))
	}

	const old = "GPSTREAM_CLIENT_PASSWORD=pold"
	pipetest.Must(t, os.WriteFile(secret("passwords.env"), []byte(old), 0o600))
	must("sh", script)
	passwords, _ := os.ReadFile(secret("passwords.env"))
	again, err := tls.LoadX509KeyPair(secret("tls.crt"), secret("tls.key"))
	if err != nil || !again.Leaf.Equal(pair.Leaf) || !strings.HasPrefix(string(passwords), old+"\nGPSTREAM_AGGREGATOR_PASSWORD=p") {
		t.Errorf("a second run left %s, or another certificate: %v", passwords, err)
	}
}
