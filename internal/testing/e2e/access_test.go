//go:build unix

package e2e

import (
	"encoding/base64"
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/nats-io/nkeys"

	"github.com/gpstream/gpstream/internal/testing/pipetest"
)

// Each case is a broker that lets in only those who give the flags.
func TestAccessFlags(t *testing.T) {
	t.Parallel()
	authority := newAuthority(t)
	server, client, stranger := authority.issue(t), authority.issue(t), newAuthority(t).issue(t)
	tls := func(setting string) string {
		return fmt.Sprintf("tls {cert_file: %q, key_file: %q, ca_file: %q, %s}", server.certFile, server.keyFile, authority.certFile, setting)
	}
	trust := func(flags ...string) []string { return append(flags, "--tlsca", authority.certFile) }
	user, other := newKey(t, nkeys.CreateUser), newKey(t, nkeys.CreateUser)
	operatorMode, creds := operatorModeFor(t, user)
	_, otherCreds := operatorModeFor(t, other)

	for name, c := range map[string]struct {
		config       string
		right, wrong []string
	}{
		"token": {`authorization {token: "right"}`, []string{"--token", "right"}, []string{"--token", "wrong"}},
		"user and password": {
			`authorization {user: "u", password: "right"}`,
			[]string{"--user", "u", "--password", "right"}, []string{"--user", "u", "--password", "wrong"},
		},
		"nkey": {
			fmt.Sprintf("authorization {users: [{nkey: %s}]}", user.public),
			[]string{"--nkey", writeFile(t, "seed", user.seed)}, []string{"--nkey", writeFile(t, "seed", other.seed)},
		},
		"creds": {operatorMode, []string{"--creds", creds}, []string{"--creds", otherCreds}},
		"client certificate": {
			tls("verify: true"),
			trust("--tlscert", client.certFile, "--tlskey", client.keyFile), trust("--tlscert", stranger.certFile, "--tlskey", stranger.keyFile),
		},
		"tlsfirst": {tls("handshake_first: true"), trust("--tlsfirst"), trust()},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			address := freeAddress(t)
			config := fmt.Sprintf("listen: %q\njetstream {store_dir: %q}\n%s\n", address, t.TempDir(), c.config)
			start(t, "nats-server", "--config", writeFile(t, "nats.conf", config))
			unattachedSite(t).Eventually(func() error {
				conn, err := net.Dial("tcp", address)
				if err != nil {
					return err
				}
				return conn.Close()
			})
			status := []string{"status", "--server", address}
			run(t, "gpstream", append(status, c.right...)...)
			if out := fail(t, "gpstream", append(status, c.wrong...)...); !strings.Contains(out, address) {
				t.Errorf("the refusal does not name the broker: %q", out)
			}
		})
	}
}

type key struct {
	pair         nkeys.KeyPair
	public, seed string
}

func newKey(t *testing.T, create func() (nkeys.KeyPair, error)) key {
	pair, err := create()
	pipetest.Must(t, err)
	public, err := pair.PublicKey()
	pipetest.Must(t, err)
	seed, err := pair.Seed()
	pipetest.Must(t, err)
	return key{pair, public, string(seed)}
}

// operatorModeFor returns the configuration of a broker that trusts a new
// operator, and a credentials file for user in one of that operator's accounts.
func operatorModeFor(t *testing.T, user key) (config, credsFile string) {
	operator, system, account := newKey(t, nkeys.CreateOperator), newKey(t, nkeys.CreateAccount), newKey(t, nkeys.CreateAccount)
	config = fmt.Sprintf("operator: %q\nsystem_account: %s\nresolver: MEMORY\nresolver_preload: {%[2]s: %q, %s: %q}",
		operator.issueJWT(t, operator, `"type": "operator"`),
		system.public, operator.issueJWT(t, system, `"type": "account"`),
		account.public, operator.issueJWT(t, account, `"type": "account", "limits": {"conn": -1, "subs": -1, "payload": -1, "disk_storage": -1}`))
	const creds = "-----BEGIN NATS USER JWT-----\n%s\n------END NATS USER JWT------\n\n" +
		"-----BEGIN USER NKEY SEED-----\n%s\n------END USER NKEY SEED------\n"
	token := account.issueJWT(t, user, `"type": "user", "subs": -1, "payload": -1`)
	return config, writeFile(t, "user.creds", fmt.Sprintf(creds, token, user.seed))
}

// issueJWT signs a NATS JWT. fields are the members of its "nats" claim.
func (k key) issueJWT(t *testing.T, subject key, fields string) string {
	encode := base64.RawURLEncoding.EncodeToString
	claims := fmt.Appendf(nil, `{"iss": %q, "sub": %q, "nats": {"version": 2, %s}}`, k.public, subject.public, fields)
	signed := encode([]byte(`{"typ": "JWT", "alg": "ed25519-nkey"}`)) + "." + encode(claims)
	signature, err := k.pair.Sign([]byte(signed))
	pipetest.Must(t, err)
	return signed + "." + encode(signature)
}
