package natsconn

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"
	"github.com/rs/zerolog"
)

func TestNKeyAndRoleInbox(t *testing.T) {
	user, _ := nkeys.CreateUser()
	public, _ := user.PublicKey()
	seed, _ := user.Seed()
	seedFile := filepath.Join(t.TempDir(), "user.nk")
	if err := os.WriteFile(seedFile, seed, 0o600); err != nil {
		t.Fatal(err)
	}
	broker, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: -1, NoSigs: true, Nkeys: []*server.NkeyUser{{Nkey: public}}})
	if err != nil {
		t.Fatal(err)
	}
	broker.Start()
	defer broker.Shutdown()
	if !broker.ReadyForConnections(time.Minute) {
		t.Fatal("the broker did not start")
	}
	for role, prefix := range map[Role]string{Client: "_INBOX.", Expert: "_GP.expert.", Aggregator: "_GP.aggregator.", Admin: "_GP.admin."} {
		conn, err := Dial(Settings{URL: broker.ClientURL(), NKey: seedFile}, role, zerolog.Nop())
		if err != nil {
			t.Fatal(err)
		}
		if inbox := conn.NewInbox(); !strings.HasPrefix(inbox, prefix) || SafeReply(inbox) != (role == Client) {
			t.Errorf("%s has inbox %s", role, inbox)
		}
		Close(conn)
	}
}

// Await would wait for ever if these were left to the connection.
func TestSettingsThatCanNeverWorkAreRefusedWithoutTheirSecrets(t *testing.T) {
	const url, secret = "nats://127.0.0.1:1", "hunter2"
	for _, settings := range []Settings{
		{URL: "nats://u:" + secret + "%zz@127.0.0.1:1"},
		{URL: "nats://u:" + secret + "/x@127.0.0.1:1"},
		{URL: "nats://u:a," + secret + "@127.0.0.1:1"},
		{URL: url, Password: secret},
		{URL: url, Creds: secret},
		{URL: url, NKey: secret},
		{URL: url, Cert: "only.pem"},
		{URL: url, CA: "absent.pem"},
		{URL: url, InboxPrefix: "a.>"},
	} {
		if _, err := settings.options(); err == nil || strings.Contains(err.Error(), secret) {
			t.Errorf("%+v: got %v", settings, err)
		}
	}
}
