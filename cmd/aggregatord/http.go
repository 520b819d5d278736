package main

import (
	"context"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/service/aggregator"
	"github.com/gpstream/gpstream/internal/service/gateway"
)

// httpService is an aggregator with the gateway in front of it.
type httpService struct {
	cli.Service
	web  *gateway.Gateway
	conn *nats.Conn
}

// withGateway connects web as a client, with the aggregator's credentials. It
// closes the aggregator if it fails.
func withGateway(ctx context.Context, a *aggregator.Aggregator, web *gateway.Gateway, settings natsconn.Settings, log zerolog.Logger) (cli.Service, error) {
	conn, err := natsconn.Await(ctx, settings, natsconn.Client, log.With().Str("part", "http").Logger())
	if err != nil {
		a.Close()
		return nil, err
	}
	web.Attach(conn, settings.Domain, a)
	return httpService{Service: a, web: web, conn: conn}, nil
}

// Close drains HTTP first, since its requests may need this aggregator.
func (s httpService) Close() {
	s.web.Close()
	natsconn.Close(s.conn)
	s.Service.Close()
}
