package doublewide

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"math"
	"os"
	"strings"
	"time"

	"google.golang.org/grpc"
	grpcbackoff "google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
)

// An Option changes how [Dial] connects.
type Option func(*settings) error

// WithTLS turns on TLS. A nil config trusts the system's authorities.
func WithTLS(config *tls.Config) Option {
	return func(s *settings) error {
		s.credentials = credentials.NewTLS(config)
		return nil
	}
}

// WithTLSFiles turns on TLS from PEM files. ca holds the authorities to trust, or is empty for the
// system's. cert and key are this client's, for mutual TLS, or both empty.
func WithTLSFiles(ca, cert, key string) Option {
	return func(s *settings) error {
		config := &tls.Config{}
		if ca != "" {
			pem, err := os.ReadFile(ca)
			if err != nil {
				return err
			}
			config.RootCAs = x509.NewCertPool()
			if !config.RootCAs.AppendCertsFromPEM(pem) {
				return fmt.Errorf("%s holds no PEM certificate", ca)
			}
		}
		if cert != "" || key != "" {
			identity, err := tls.LoadX509KeyPair(cert, key)
			if err != nil {
				return fmt.Errorf("mutual TLS needs a certificate and its key: %w", err)
			}
			config.Certificates = []tls.Certificate{identity}
		}
		return WithTLS(config)(s)
	}
}

// WithConnections keeps at least n connections to each address. The client opens enough for a
// server's workers by itself, so this is for a TCP load balancer that hides several servers.
func WithConnections(n int) Option {
	return func(s *settings) error {
		if n < 1 {
			return fmt.Errorf("WithConnections needs at least 1, not %d", n)
		}
		s.connections = n
		return nil
	}
}

// WithStreamPatience sets how long a stream keeps trying an absent server. The default is a minute.
func WithStreamPatience(patience time.Duration) Option {
	return func(s *settings) error {
		s.streamPatience = patience
		return nil
	}
}

// WithDialOptions adds gRPC's own options, such as interceptors or OpenTelemetry's stats handler.
// They override the library's. Interceptors see each attempt, and each connection's health check.
func WithDialOptions(options ...grpc.DialOption) Option {
	return func(s *settings) error {
		s.dialOptions = append(s.dialOptions, options...)
		return nil
	}
}

type settings struct {
	credentials    credentials.TransportCredentials
	connections    int
	streamPatience time.Duration
	dialOptions    []grpc.DialOption
}

func settingsOf(options []Option) (*settings, error) {
	s := &settings{credentials: insecure.NewCredentials(), connections: 1, streamPatience: time.Minute}
	for _, apply := range options {
		if err := apply(s); err != nil {
			return nil, fmt.Errorf("doublewide: %w", err)
		}
	}
	return s, nil
}

// opener returns a function that makes a channel to target.
func (s *settings) opener(target string) func() (*grpc.ClientConn, error) {
	reconnect := grpcbackoff.DefaultConfig
	reconnect.BaseDelay, reconnect.MaxDelay = 100*time.Millisecond, time.Second
	options := []grpc.DialOption{
		grpc.WithTransportCredentials(s.credentials),
		grpc.WithDefaultServiceConfig(`{"loadBalancingConfig": [{"round_robin": {}}]}`),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: reconnect, MinConnectTimeout: 5 * time.Second}),
		// Notices a server that has vanished, however long the wait for a reply.
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 30 * time.Second}),
		// With explain, a reply can be many times the size of its request.
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)),
	}
	if !strings.Contains(target, "://") || strings.HasPrefix(target, "dns:") {
		// Spares each new channel a look-up of TXT records, which some name servers leave hanging.
		options = append(options, grpc.WithDisableServiceConfig())
	}
	options = append(options, s.dialOptions...)
	return func() (*grpc.ClientConn, error) { return grpc.NewClient(target, options...) }
}
