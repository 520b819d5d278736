//go:build unix && examples

package e2e

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
)

// It needs node, and `npm ci` in examples/node.
func TestTheExampleReadsStoredResultsAsTheShippedClient(t *testing.T) {
	s := startSecured(t)
	s.attach()
	s.daemon(natsconn.Expert)
	s.daemon(natsconn.Aggregator)
	s.Serve("m", pipetest.Regressor(t, 1))
	var lines []string
	for i := range 3 {
		query := pipetest.Query(uint64(i), 1)
		_, err := s.Client.Submit(s.Ctx, "m", query)
		pipetest.Must(t, err)
		result, err := s.Client.Result(s.Ctx, "m", query.ID)
		pipetest.Must(t, err)
		lines = append(lines, fmt.Sprintf(`%v,[\d.]+,%s\n`, result.Mean[0], query.ID))
	}
	for args, want := range map[string]string{"m": strings.Join(lines, ""), "m q1": lines[1]} {
		node := exec.CommandContext(s.Ctx, "node", append([]string{"../../../examples/node/stored.js"}, strings.Fields(args)...)...)
		node.Env = []string{"NATS_URL=" + strings.Replace(s.url, "127.0.0.1", "localhost", 1), "NATS_CA=" + s.authority.certFile, "NATS_USER=client", "NATS_PASSWORD=" + s.passwords[natsconn.Client]}
		out, _ := node.CombinedOutput()
		wantMatch(t, string(out), `^mean,sd,id\n`+want+`$`)
	}
}
