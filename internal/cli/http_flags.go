package cli

import (
	"crypto/tls"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/service/gateway"
)

// HTTPFlags open the Open Inference Protocol.
type HTTPFlags struct {
	HTTP string `group:"HTTP" name:"http" placeholder:"ADDR" help:"Answer the Open Inference Protocol here: a port on loopback, such as 8080, or an address such as 0.0.0.0:8080."`
	// HTTPToken is a pointer so that a token left empty by mistake is refused,
	// and does not open the server to all.
	HTTPToken      *string       `group:"HTTP" name:"http-token" env:"GPSTREAM_HTTP_TOKEN" placeholder:"TEXT" help:"Require this bearer token; other users of this machine can read flags, so prefer the variable."`
	HTTPTokenFile  string        `group:"HTTP" name:"http-token-file" placeholder:"FILE" help:"Or the token in this file."`
	HTTPLearnToken *string       `group:"HTTP" name:"http-learn-token" env:"GPSTREAM_HTTP_LEARN_TOKEN" placeholder:"TEXT" help:"Require this token in its place for rows to learn."`
	HTTPCert       string        `group:"HTTP" name:"http-tlscert" placeholder:"FILE" help:"Serve HTTPS only, with this certificate."`
	HTTPKey        string        `group:"HTTP" name:"http-tlskey" placeholder:"FILE" help:"Its private key."`
	HTTPTimeout    time.Duration `group:"HTTP" name:"http-timeout" default:"1m" placeholder:"TIME" help:"How long a request may take to arrive, and then to be answered (default: ${default})."`
}

// StartGateway listens as the flags say; without --http it opens no port.
func (f HTTPFlags) StartGateway(metrics prometheus.Registerer, log zerolog.Logger) (*gateway.Gateway, error) {
	if f.HTTP == "" {
		return gateway.Start(gateway.Config{})
	}
	if f.HTTPTimeout <= 0 || f.HTTPTimeout > 24*time.Hour {
		return nil, errors.New("--http-timeout must be a time like 30s, up to 24h")
	}
	token, err := f.token()
	if err != nil {
		return nil, err
	}
	config := gateway.Config{Address: f.HTTP, Token: token, Timeout: f.HTTPTimeout, Metrics: metrics, Log: log}
	if config.Certificate, err = f.certificate(); err != nil {
		return nil, err
	}
	if f.HTTPLearnToken != nil {
		if config.LearnToken, err = checkToken("--http-learn-token or GPSTREAM_HTTP_LEARN_TOKEN", *f.HTTPLearnToken); err != nil {
			return nil, err
		}
	}
	return gateway.Start(config)
}

func (f HTTPFlags) certificate() (*tls.Certificate, error) {
	switch {
	case f.HTTPCert == "" && f.HTTPKey == "":
		return nil, nil
	case f.HTTPCert == "" || f.HTTPKey == "":
		return nil, errors.New("--http-tlscert and --http-tlskey go together; give both")
	}
	certificate, err := tls.LoadX509KeyPair(f.HTTPCert, f.HTTPKey)
	if err != nil {
		return nil, fmt.Errorf("--http-tlscert and --http-tlskey: %w; give a certificate and its key, both in PEM", err)
	}
	return &certificate, nil
}

func (f HTTPFlags) token() (string, error) {
	source := "--http-token or GPSTREAM_HTTP_TOKEN"
	switch {
	case f.HTTPToken != nil && f.HTTPTokenFile != "":
		return "", fmt.Errorf("--http-token-file is given as well as %s; keep one", source)
	case f.HTTPToken != nil:
		return checkToken(source, *f.HTTPToken)
	case f.HTTPTokenFile == "":
		return "", nil
	}
	text, err := os.ReadFile(f.HTTPTokenFile)
	if err != nil {
		return "", fmt.Errorf("--http-token-file: %w; give a file that holds the token", err)
	}
	return checkToken(f.HTTPTokenFile, string(text))
}

func checkToken(source, text string) (string, error) {
	token := strings.TrimSpace(text)
	if token == "" || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", fmt.Errorf("the token in %s is empty or not one word of ASCII; make one with `openssl rand -hex 32`", source)
	}
	return token, nil
}
