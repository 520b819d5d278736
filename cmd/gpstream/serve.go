package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/service/broker"
	"github.com/gpstream/gpstream/internal/service/embedded"
	"github.com/gpstream/gpstream/internal/service/monitor"
)

type serveCmd struct {
	Models       []string      `arg:"" optional:"" name:"model" help:"Model files to publish, each under its name without the extension."`
	Listen       string        `default:"127.0.0.1:4222" placeholder:"ADDR" help:"Where the broker listens (default: ${default})."`
	DataDir      string        `placeholder:"DIR" help:"Keep models, queries and results here (default: a temporary directory, removed on exit)."`
	Sync         bool          `help:"Write to the disk before acknowledging, so that a loss of power loses nothing."`
	Memory       cli.Bytes     `default:"4GiB" placeholder:"SIZE" help:"Memory to stay within, most of it for factorisations (default: ${default})."`
	RegroupEvery time.Duration `default:"30s" placeholder:"TIME" help:"How often DGEA learns its groups from recent queries; 0 for never (default: ${default})."`
	cli.WaitFlag

	User     string `group:"Access" env:"NATS_USER" placeholder:"NAME" help:"Require this user name."`
	Password string `group:"Access" env:"NATS_PASSWORD" placeholder:"TEXT" help:"And this password; other users of this machine can read flags, so prefer the variable."`
	Token    string `group:"Access" env:"NATS_TOKEN" placeholder:"TEXT" help:"Or require this token."`
	TLSCert  string `group:"Access" name:"tlscert" placeholder:"FILE" help:"Require TLS, with this certificate."`
	TLSKey   string `group:"Access" name:"tlskey" placeholder:"FILE" help:"Its private key."`
	Insecure bool   `group:"Access" help:"Listen beyond loopback without credentials."`

	learnFlags
	cli.HTTPFlags
	Metrics string `group:"Monitoring" placeholder:"ADDR" help:"Serve /metrics, /healthz and /readyz here, such as 127.0.0.1:9090."`
	cli.LogFlags
	cli.StorageFlags
}

func (c *serveCmd) Run(ctx context.Context) error {
	storage, err := c.Storage()
	if err != nil {
		return err
	}
	if c.RegroupEvery < 0 {
		return errors.New("--regroup-every must be a time like 30s, or 0")
	}
	if err := c.CheckWait(); err != nil {
		return err
	}
	terms, err := c.terms()
	if err != nil {
		return err
	}
	models, err := loadByStem(c.Models)
	if err != nil {
		return err
	}
	cli.LimitMemory(c.Memory)
	metrics, log := prometheus.NewRegistry(), c.Logger()
	status, err := monitor.Start(c.Metrics, metrics, log)
	if err != nil {
		return err
	}
	defer status.Close()
	web, err := c.StartGateway(metrics, log)
	if err != nil {
		return err
	}
	defer web.Close()
	pipeline, err := embedded.Start(ctx, embedded.Config{
		Models: models, Terms: terms,
		Broker: broker.Config{
			Listen: c.Listen, DataDir: c.DataDir, Sync: c.Sync, Insecure: c.Insecure,
			User: c.User, Password: c.Password, Token: c.Token, Cert: c.TLSCert, Key: c.TLSKey,
		},
		Storage: storage, Memory: int64(c.Memory), RegroupEvery: c.RegroupEvery, MaxWait: c.MaxWait, Metrics: metrics, Log: log,
	})
	if err != nil {
		return err
	}
	defer pipeline.Close()
	conn, err := pipeline.Connect(natsconn.Client)
	if err != nil {
		return err
	}
	web.Attach(conn, "", pipeline)
	status.SetReady(pipeline.Ready)
	log.Info().Str("server", pipeline.URL()).Msg("ready")

	<-ctx.Done()
	log.Info().Msg("draining; a second signal stops at once")
	status.SetReady(func() error { return errors.New("draining") })
	web.Close() // before the pipeline, which its requests need
	return nil
}

func loadByStem(paths []string) (map[string]*model.Model, error) {
	models := make(map[string]*model.Model, len(paths))
	for _, path := range paths {
		m, err := model.Load(path)
		if err != nil {
			return nil, err
		}
		name := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
		if err := catalog.CheckName(name); err != nil {
			return nil, fmt.Errorf("rename %s: %s", path, err.Message)
		}
		if models[name] != nil {
			return nil, fmt.Errorf("two files would both be model %s; rename one", name)
		}
		models[name] = m
	}
	return models, nil
}
