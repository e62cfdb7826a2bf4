package testenv

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"offpeak/internal/tlsfiles"
)

// Authority signs certificates for a test.
type Authority struct {
	// File holds its own certificate.
	File string

	tb          testing.TB
	certificate *x509.Certificate
	key         *ecdsa.PrivateKey
}

// NewAuthority makes an authority that nothing trusts yet.
func NewAuthority(tb testing.TB) *Authority {
	a := &Authority{tb: tb, key: newKey(tb), certificate: template("authority")}
	a.certificate.IsCA, a.certificate.BasicConstraintsValid, a.certificate.KeyUsage = true, true, x509.KeyUsageCertSign
	a.File = a.sign(a.certificate, a.key).CertFile
	return a
}

// Issue returns a certificate and key in the given name, good for a client or for a server on 127.0.0.1.
func (a *Authority) Issue(name string) tlsfiles.Files {
	certificate := template(name)
	certificate.IPAddresses = []net.IP{net.IPv4(127, 0, 0, 1)}
	return a.sign(certificate, newKey(a.tb))
}

func (a *Authority) sign(certificate *x509.Certificate, key *ecdsa.PrivateKey) tlsfiles.Files {
	signed, err := x509.CreateCertificate(rand.Reader, certificate, a.certificate, key.Public(), a.key)
	must(a.tb, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	must(a.tb, err)
	dir := a.tb.TempDir()
	files := tlsfiles.Files{CertFile: filepath.Join(dir, "cert.pem"), KeyFile: filepath.Join(dir, "key.pem")}
	must(a.tb, os.WriteFile(files.CertFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: signed}), 0o600))
	must(a.tb, os.WriteFile(files.KeyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}), 0o600))
	return files
}

func template(name string) *x509.Certificate {
	return &x509.Certificate{Subject: pkix.Name{CommonName: name}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour)}
}

func newKey(tb testing.TB) *ecdsa.PrivateKey {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(tb, err)
	return key
}
