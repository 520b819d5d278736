//go:build unix

package e2e

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"testing"
	"time"

	"github.com/gpstream/gpstream/internal/testing/pipetest"
)

// certificate is a key pair, and the PEM files that hold it.
type certificate struct {
	certFile, keyFile string

	parsed *x509.Certificate
	key    ed25519.PrivateKey
}

func newAuthority(t *testing.T) certificate {
	return certificate{}.sign(t, &x509.Certificate{
		Subject: pkix.Name{CommonName: "test authority"},
		IsCA:    true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	})
}

// issue returns a certificate that suits a client, or a server on loopback.
func (c certificate) issue(t *testing.T) certificate {
	return c.sign(t, &x509.Certificate{
		Subject:  pkix.Name{CommonName: "loopback"},
		DNSNames: []string{"localhost"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	})
}

// sign makes a self-signed certificate if c is zero.
func (c certificate) sign(t *testing.T, template *x509.Certificate) certificate {
	public, key, err := ed25519.GenerateKey(rand.Reader)
	pipetest.Must(t, err)
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(time.Hour)
	if c.parsed == nil {
		c.parsed, c.key = template, key
	}
	der, err := x509.CreateCertificate(rand.Reader, template, c.parsed, public, c.key)
	pipetest.Must(t, err)
	parsed, err := x509.ParseCertificate(der)
	pipetest.Must(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	pipetest.Must(t, err)
	write := func(kind string, data []byte) string {
		return writeFile(t, "file.pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: data})))
	}
	return certificate{certFile: write("CERTIFICATE", der), keyFile: write("PRIVATE KEY", keyDER), parsed: parsed, key: key}
}
