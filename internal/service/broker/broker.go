// Package broker runs a NATS server with JetStream inside this process.
package broker

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
)

// Config describes the server. The zero value gives a private one: on a free
// loopback port, with storage that is removed when it closes.
type Config struct {
	Listen  string // host:port; port 0 picks a free one
	DataDir string
	Sync    bool // write to the disk before every acknowledgement

	// Clients must present the user and password, or the token, if one is set.
	User, Password, Token string
	Cert, Key             string // files; clients must then use TLS

	// Insecure allows listening beyond loopback without credentials.
	Insecure bool

	MaxPayload int // bytes; 1 MiB if zero
}

// Broker is a running server.
type Broker struct {
	server  *server.Server
	config  Config
	tempDir string
}

// Start returns once the server accepts connections.
func Start(config Config, log zerolog.Logger) (*Broker, error) {
	options, err := config.options()
	if err != nil {
		return nil, err
	}
	b := &Broker{config: config}
	if options.StoreDir == "" {
		if b.tempDir, err = os.MkdirTemp("", "gpstream-"); err != nil {
			return nil, fmt.Errorf("make room for the broker's data: %w; give --data-dir", err)
		}
		options.StoreDir = b.tempDir
	}
	if b.server, err = server.NewServer(options); err != nil {
		return nil, errors.Join(fmt.Errorf("set up the broker: %w", err), os.RemoveAll(b.tempDir))
	}
	logger := &serverLog{log: log, fatal: make(chan string, 1)}
	b.server.SetLogger(logger, false, false)
	b.server.Start() // reports failure only through the logger
	for !b.server.ReadyForConnections(50 * time.Millisecond) {
		select {
		case cause := <-logger.fatal:
			b.Close()
			return nil, fmt.Errorf("the broker did not start: %s; check --listen and --data-dir", cause)
		default:
		}
	}
	return b, nil
}

func (c Config) options() (*server.Options, error) {
	listen := cmp.Or(c.Listen, "127.0.0.1:0")
	address, err := net.ResolveTCPAddr("tcp", listen)
	if err != nil {
		return nil, fmt.Errorf("--listen %q is not an address like 127.0.0.1:4222: %w", listen, err)
	}
	switch {
	case (c.User == "") != (c.Password == ""):
		return nil, errors.New("--user and --password go together; give both, or --token")
	case c.User != "" && c.Token != "":
		return nil, errors.New("give --user and --password, or --token, not both")
	case (c.Cert == "") != (c.Key == ""):
		return nil, errors.New("--tlscert and --tlskey go together; give both or neither")
	case !address.IP.IsLoopback() && c.User == "" && c.Token == "" && !c.Insecure:
		return nil, fmt.Errorf("--listen %s would let anyone on the network replace models; "+
			"give --token, or --user and --password, or --insecure", listen)
	}
	options := &server.Options{
		Port:          cmp.Or(address.Port, server.RANDOM_PORT),
		NoSigs:        true, // or the server would exit the process before the daemons drain
		JetStream:     true,
		StoreDir:      c.DataDir,
		SyncAlways:    c.Sync,
		Username:      c.User,
		Password:      c.Password,
		Authorization: c.Token,
		MaxPayload:    int32(c.MaxPayload),
		// The streams' own limits bound what is stored. The server's default
		// would refuse them on a small disk, however little they will hold.
		JetStreamMaxStore:  1 << 50,
		JetStreamMaxMemory: 64 << 20,
	}
	if address.IP != nil {
		options.Host = address.IP.String()
	}
	if c.Cert != "" {
		options.TLSConfig, err = server.GenTLSConfig(&server.TLSConfigOpts{CertFile: c.Cert, KeyFile: c.Key})
		if err != nil {
			return nil, fmt.Errorf("check --tlscert and --tlskey: %w", err)
		}
	}
	return options, nil
}

// URL is where clients connect. It holds no credentials.
func (b *Broker) URL() string { return b.server.ClientURL() }

// Settings connects a client in this process as one in another would, by the
// socket. With TLS it goes around, since the certificate need not name the
// loopback address.
func (b *Broker) Settings() natsconn.Settings {
	settings := b.InProcessSettings()
	if b.config.Cert == "" {
		settings.URL, settings.InProcess = b.URL(), nil
	}
	return settings
}

// InProcessSettings connects without a socket, which saves the system calls.
func (b *Broker) InProcessSettings() natsconn.Settings {
	return natsconn.Settings{
		URL: "nats://" + b.server.Addr().String(), InProcess: b.server,
		User: b.config.User, Password: b.config.Password, Token: b.config.Token,
	}
}

// Close stops the server and removes any temporary storage.
func (b *Broker) Close() {
	b.server.Shutdown()
	b.server.WaitForShutdown()
	_ = os.RemoveAll(b.tempDir) // the system clears its temporary directory in the end
}
