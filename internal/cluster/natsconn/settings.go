package natsconn

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/natsreq"
)

// Settings says where the broker is and how to be let in.
type Settings struct {
	URL string // one or more, separated by commas

	Creds    string // path of a JWT and seed
	NKey     string // path of a seed
	User     string // a token, if there is no Password, as in the nats CLI
	Password string
	Token    string

	Cert     string
	Key      string
	CA       string
	TLSFirst bool

	Domain string // of the JetStream to use, if that is not the connected server's

	InboxPrefix string // for the Client role; the others have their own

	InProcess nats.InProcessConnProvider // an embedded server to reach without a socket
}

// JetStream returns the way to JetStream over a connection that was made with s.
func (s Settings) JetStream(conn *nats.Conn) jetstream.JetStream {
	return natsreq.JetStream(conn, s.Domain)
}

func (s Settings) options() ([]nats.Option, error) {
	if strings.ContainsAny(s.Domain, ".*> \t\r\n") {
		return nil, fmt.Errorf("--js-domain %.64q is not a domain; give the one word that the hub's jetstream block has", s.Domain)
	}
	if err := checkURLs(s.URL); err != nil {
		return nil, err
	}
	options, err := s.credentials()
	if err != nil {
		return nil, err
	}
	if (s.Cert == "") != (s.Key == "") {
		return nil, errors.New("--tlscert and --tlskey go together; give both or neither")
	}
	if s.Cert != "" {
		options = append(options, nats.ClientCert(s.Cert, s.Key))
	}
	if s.CA != "" {
		options = append(options, nats.RootCAs(s.CA))
	}
	if s.TLSFirst {
		options = append(options, nats.TLSHandshakeFirst())
	}
	if s.InboxPrefix != "" {
		options = append(options, nats.CustomInboxPrefix(s.InboxPrefix))
	}
	if s.InProcess != nil {
		options = append(options, nats.InProcessServer(s.InProcess))
	}
	// Trying them here makes an unreadable file an error, not a reason to wait.
	trial := nats.GetDefaultOptions()
	for _, option := range options {
		if err := option(&trial); err != nil {
			return nil, fmt.Errorf("check the NATS flags: %w", err)
		}
	}
	return options, nil
}

func (s Settings) credentials() ([]nats.Option, error) {
	var options []nats.Option
	switch {
	case s.User != "" && s.Password != "":
		options = append(options, nats.UserInfo(s.User, s.Password))
	case s.Password != "":
		return nil, errors.New("--password needs --user")
	case s.User != "" || s.Token != "":
		options = append(options, nats.Token(cmp.Or(s.Token, s.User)))
	}
	// The errors leave out the path, in case the secret itself was given for it.
	switch {
	case s.Creds != "" && s.NKey != "":
		return nil, errors.New("give --creds or --nkey, not both")
	case s.Creds != "":
		if _, err := os.ReadFile(s.Creds); err != nil {
			return nil, fmt.Errorf("--creds must be the path of a credentials file: %w", errors.Unwrap(err))
		}
		options = append(options, nats.UserCredentials(s.Creds))
	case s.NKey != "":
		option, err := nats.NkeyOptionFromSeed(s.NKey)
		if err != nil {
			return nil, errors.New("--nkey must be the path of a readable file that holds a user's seed")
		}
		options = append(options, option)
	}
	return options, nil
}

// checkURLs keeps a malformed URL from the library, whose error would quote
// it, password and all.
func checkURLs(list string) error {
	for address := range strings.SplitSeq(list, ",") {
		address = strings.TrimSpace(address)
		if !strings.Contains(address, "://") {
			address = "nats://" + address
		}
		parsed, err := url.Parse(address)
		if err != nil || parsed.Host == "" || parsed.User == nil && strings.Contains(address, "@") {
			return fmt.Errorf("--server %q is not a URL like nats://127.0.0.1:4222; percent-encode any password in it", redact(list))
		}
	}
	return nil
}

// redact drops everything up to the last "@", but for a scheme. That is more
// than [url.URL.Redacted] hides, since a user's name alone may be a token, and
// it works on text that does not parse.
func redact(list string) string {
	at := strings.LastIndex(list, "@")
	if at < 0 {
		return list
	}
	for _, scheme := range []string{"nats://", "tls://", "ws://", "wss://"} {
		if strings.HasPrefix(list, scheme) {
			return scheme + list[at+1:]
		}
	}
	return list[at+1:]
}
