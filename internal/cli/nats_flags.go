package cli

import (
	"cmp"
	"context"
	"os"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/registry"
)

// NATSFlags reach a broker. Flags and variables are named as in the nats CLI.
type NATSFlags struct {
	// Server has no env tag, so that it is empty unless the flag was given.
	Server   string `group:"NATS" short:"s" placeholder:"URL" help:"Broker, or several with commas ($$NATS_URL; default: nats://127.0.0.1:4222)."`
	Creds    string `group:"NATS" env:"NATS_CREDS" placeholder:"FILE" help:"Credentials file."`
	NKey     string `group:"NATS" name:"nkey" env:"NATS_NKEY" placeholder:"FILE" help:"NKey seed file."`
	User     string `group:"NATS" env:"NATS_USER" placeholder:"NAME" help:"User name."`
	Password string `group:"NATS" env:"NATS_PASSWORD" placeholder:"TEXT" help:"Password; other users of this machine can read flags, so prefer the variable."`
	Token    string `group:"NATS" env:"NATS_TOKEN" placeholder:"TEXT" help:"Token; prefer the variable."`
	TLSCert  string `group:"NATS" name:"tlscert" env:"NATS_CERT" placeholder:"FILE" help:"TLS certificate to present."`
	TLSKey   string `group:"NATS" name:"tlskey" env:"NATS_KEY" placeholder:"FILE" help:"Its private key."`
	TLSCA    string `group:"NATS" name:"tlsca" env:"NATS_CA" placeholder:"FILE" help:"Authority that signed the broker's certificate."`
	TLSFirst bool   `group:"NATS" name:"tlsfirst" env:"NATS_TLSFIRST" help:"Start TLS before the broker's greeting."`
	JSDomain string `group:"NATS" name:"js-domain" env:"NATS_JS_DOMAIN" placeholder:"NAME" help:"JetStream domain, such as a hub's when the broker is a leaf node."`
}

// Settings returns what the flags and variables say.
func (f NATSFlags) Settings() natsconn.Settings {
	return natsconn.Settings{
		URL:   cmp.Or(f.Server, os.Getenv("NATS_URL"), nats.DefaultURL),
		Creds: f.Creds, NKey: f.NKey, User: f.User, Password: f.Password, Token: f.Token,
		Cert: f.TLSCert, Key: f.TLSKey, CA: f.TLSCA, TLSFirst: f.TLSFirst, Domain: f.JSDomain,
	}
}

// Administer connects, and calls use with the registry: again, if a cluster was electing a leader.
// With a storage it makes the streams that are absent.
func (f NATSFlags) Administer(ctx context.Context, storage *registry.Storage, use func(*registry.Registry) error) error {
	conn, err := natsconn.Dial(f.Settings(), natsconn.Admin, Warnings())
	if err != nil {
		return err
	}
	defer natsconn.Close(conn)
	js := f.Settings().JetStream(conn)
	return registry.Persist(ctx, conn, func() (err error) {
		var store *registry.Registry
		if storage == nil {
			store, err = registry.Open(ctx, js)
		} else {
			store, err = registry.Create(ctx, js, *storage)
		}
		if err != nil {
			return err
		}
		return use(store)
	})
}
