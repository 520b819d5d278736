package client_test

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/service/aggregator"
	"github.com/gpstream/gpstream/internal/service/expert"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/client"
	"github.com/gpstream/gpstream/pkg/messages"
)

// accounts gives clients the subjects that docs/protocol.md lists, and no others.
const accounts = `
listen: "127.0.0.1:-1"
accounts: {
  SERVICE: {
    jetstream: enabled
    users: [{user: daemon, password: secret}]
    exports: [
      {service: "gp.query.*"}, {service: "gp.predict.*"}, {service: "gp.ready.*"}, {stream: "gp.result.>"}
      {service: "$JS.API.DIRECT.GET.KV_GP_MODELS.>"}, {service: "$JS.API.DIRECT.GET.GP_RESULTS.>"}
    ]
  }
  CLIENTS: {
    users: [{user: client, password: secret}]
    imports: [
      {service: {account: SERVICE, subject: "gp.query.*"}}
      {service: {account: SERVICE, subject: "gp.predict.*"}}
      {service: {account: SERVICE, subject: "gp.ready.*"}}
      {service: {account: SERVICE, subject: "$JS.API.DIRECT.GET.KV_GP_MODELS.>"}}
      {service: {account: SERVICE, subject: "$JS.API.DIRECT.GET.GP_RESULTS.>"}}
      {stream: {account: SERVICE, subject: "gp.result.>"}}
    ]
  }
}`

func TestClientWorksFromAnAccountOfItsOwn(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "nats.conf")
	pipetest.Must(t, os.WriteFile(path, []byte(accounts), 0o600))
	options, err := server.ProcessConfigFile(path)
	pipetest.Must(t, err)
	options.JetStream, options.StoreDir, options.NoSigs = true, t.TempDir(), true
	broker, err := server.NewServer(options)
	pipetest.Must(t, err)
	broker.Start()
	t.Cleanup(func() { broker.Shutdown(); broker.WaitForShutdown() })
	if !broker.ReadyForConnections(time.Minute) {
		t.Fatal("the broker did not start")
	}

	m := pipetest.Regressor(t, 1)
	s := pipetest.Attach(t, natsconn.Settings{URL: broker.ClientURL(), User: "daemon", Password: "secret"}, registry.Storage{})
	s.StartExpert(expert.Config{})
	s.StartAggregator(aggregator.Config{})
	s.Serve("m", m)
	s.Settings.User = "client"
	c, query := client.New(s.Connect(natsconn.Client)), pipetest.Query(1, 10)

	if version, err := c.Ready(s.Ctx, "m"); err != nil || len(version) != 16 {
		t.Fatalf("ready with version %q, %v", version, err)
	}
	result, err := c.Predict(s.Ctx, "m", query)
	pipetest.Must(t, err)
	pipetest.Must(t, m.Check(query, result))
	for result, err := range c.Stream(s.Ctx, "m", slices.Values([]messages.Query{query})) {
		pipetest.Must(t, err)
		pipetest.Must(t, m.Check(query, result))
	}
	_, err = c.Submit(s.Ctx, "m", query)
	pipetest.Must(t, err)
	s.StoredResults()
	result, err = c.Result(s.Ctx, "m", query.ID)
	pipetest.Must(t, err)
	pipetest.Must(t, m.Check(query, result))
	_, err = c.Describe(s.Ctx, "other")
	wantCode(t, err, messages.UnknownModel)
}
