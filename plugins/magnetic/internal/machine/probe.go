package machine

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"time"
)

const probeTimeout = 2 * time.Second

// Probe checks a service. One at tcp://HOST:PORT must accept a connection, and one
// at an http URL must answer with a status under 400. Redirects are not followed.
func Probe(ctx context.Context, target string) error {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	u, err := url.Parse(target)
	if err != nil {
		return err
	}
	if u.Scheme == "tcp" {
		conn, err := new(net.Dialer).DialContext(ctx, "tcp", u.Host)
		if err != nil {
			return err
		}
		return conn.Close()
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target, nil)
	if err != nil {
		return err
	}
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return err
	}
	if err := response.Body.Close(); err != nil || response.StatusCode < http.StatusBadRequest {
		return err
	}
	return fmt.Errorf("%s answers with status %d", u.Redacted(), response.StatusCode)
}
