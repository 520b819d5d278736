//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
)

func TestAggregatordAnswersHTTPAsPredictDoes(t *testing.T) {
	t.Parallel()
	const token = "sesame"
	d, m, address := deploy(t, 1, registry.Storage{}), pipetest.Regressor(t, 1), freeAddress(t)
	aggregatord := d.daemon("aggregatord", "--http", address, "--http-token-file", writeFile(t, "token", token+"\n"), "--log-level", "debug")
	d.daemon("expertd")
	d.Serve("m", m)

	var reply struct{ Outputs []struct{ Data []float64 } }
	infer := func(token string, status int) error {
		request, err := http.NewRequestWithContext(d.Ctx, http.MethodPost, "http://"+address+"/v2/models/m/infer",
			strings.NewReader(`{"inputs": [{"name": "rows", "datatype": "FP64", "shape": [1, 2], "data": [0.3, 0.6]}]}`))
		pipetest.Must(t, err)
		request.Header.Set("Authorization", "Bearer "+token)
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if response.StatusCode != status {
			return fmt.Errorf("got %s, want %d", response.Status, status)
		}
		return json.NewDecoder(response.Body).Decode(&reply)
	}
	d.Eventually(func() error { return infer(token, http.StatusOK) })
	want := readCSV(t, run(t, "gpstream", "predict", save(t, "m.gp", m), writeFile(t, "row.csv", "x1,x2\n0.3,0.6\n")))[1][0]
	if got := fmt.Sprint(reply.Outputs[0].Data[0]); !sameCell(got, want) {
		t.Errorf("the mean is %s, and predict gives %s", got, want)
	}

	pipetest.Must(t, infer(token+"2", http.StatusUnauthorized))
	aggregatord.stop()
	if strings.Contains(aggregatord.log(), token) {
		t.Error("the token was logged")
	}
}

func TestARequestOverHTTPDoesNotCrossTheBrokerToItsOwnAggregator(t *testing.T) {
	t.Parallel()
	d, web := deploy(t, 1, registry.Storage{}), freeAddress(t)
	d.daemon("expertd")
	d.daemon("aggregatord", "--http", web)
	d.Serve("m", pipetest.Regressor(t, 1))
	d.awaitHTTP(web+"/v2/health/ready", http.StatusOK)
	crossed, err := d.Conn.SubscribeSync("gp.predict.>")
	pipetest.Must(t, err)
	pipetest.Must(t, d.Conn.Flush())
	wantMatch(t, fmt.Sprint(post(t, web, "m/infer", `{"inputs": [{"name": "rows", "datatype": "FP64", "shape": [1, 2], "data": [0.1, 0.2]}]}`)), `^200.*"mean"`)
	pipetest.Must(t, d.Conn.Flush())
	if n, _, _ := crossed.Pending(); n > 0 {
		t.Error("the query went through the broker")
	}
}
