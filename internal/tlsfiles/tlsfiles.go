// Package tlsfiles turns the PEM files that a configuration names into TLS settings.
package tlsfiles

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"offpeak/internal/files/textfile"
)

// Files is a `tls:` section. On a listener the certificate is the server's and the
// authority signs clients; on a client it is the other way round.
type Files struct {
	CertFile string `yaml:"cert_file,omitempty" json:"cert_file,omitempty"`
	KeyFile  string `yaml:"key_file,omitempty" json:"key_file,omitempty"`
	CAFile   string `yaml:"ca_file,omitempty" json:"ca_file,omitempty"`
}

// Server returns a listener's settings. A renewed certificate is picked up without
// a restart. With an authority, a client's certificate is verified if it sends one;
// whether it must send one is the caller's decision.
func (f Files) Server() (*tls.Config, error) {
	if f.CertFile == "" || f.KeyFile == "" {
		return nil, errors.New("cert_file and key_file are both needed")
	}
	pair := &keyPair{files: f}
	if _, err := pair.current(); err != nil {
		return nil, err
	}
	config := &tls.Config{
		MinVersion:     tls.VersionTLS12,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return pair.current() },
	}
	if f.CAFile != "" {
		config.ClientAuth = tls.VerifyClientCertIfGiven
	}
	var err error
	config.ClientCAs, err = f.authority()
	return config, err
}

// Client returns a client's settings. Without an authority, the system's are trusted.
func (f Files) Client() (*tls.Config, error) {
	if (f.CertFile == "") != (f.KeyFile == "") {
		return nil, errors.New("cert_file and key_file go together")
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if f.CertFile != "" {
		pair := &keyPair{files: f}
		if _, err := pair.current(); err != nil {
			return nil, err
		}
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return pair.current() }
	}
	var err error
	config.RootCAs, err = f.authority()
	return config, err
}

func (f Files) authority() (*x509.CertPool, error) {
	if f.CAFile == "" {
		return nil, nil
	}
	pem, err := textfile.Read(f.CAFile)
	if err != nil {
		return nil, fmt.Errorf("ca_file: %w", err)
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("ca_file: %s holds no PEM certificate", f.CAFile)
	}
	return pool, nil
}

func (f Files) load() (tls.Certificate, error) {
	certificate, certErr := textfile.Read(f.CertFile)
	key, keyErr := textfile.Read(f.KeyFile)
	if err := errors.Join(certErr, keyErr); err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair(certificate, key)
}

type keyPair struct {
	files Files

	mu       sync.Mutex
	loaded   *tls.Certificate
	modified time.Time
}

// current keeps the last good pair while a renewal has written only one of the two files.
func (p *keyPair) current() (*tls.Certificate, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	var modified time.Time
	if info, err := os.Stat(p.files.CertFile); err == nil {
		modified = info.ModTime()
	}
	if p.loaded != nil && modified.Equal(p.modified) {
		return p.loaded, nil
	}
	pair, err := p.files.load()
	if err == nil {
		p.loaded, p.modified = &pair, modified
	}
	if p.loaded == nil {
		return nil, fmt.Errorf("cert_file and key_file: %w", err)
	}
	return p.loaded, nil
}
