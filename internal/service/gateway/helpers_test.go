package gateway

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/service/aggregator"
	"github.com/gpstream/gpstream/internal/service/broker"
	"github.com/gpstream/gpstream/internal/service/expert"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

const (
	inferPath = "/v2/models/m/infer"
	oneRow    = `{"name":"rows","datatype":"FP64","shape":[1,2],"data":[0.25,0.5]}`
)

// site is a gateway on a real broker.
type site struct {
	*pipetest.Site
	gateway *Gateway
	http    *http.Client
}

func newSite(t *testing.T, config Config) *site {
	t.Parallel()
	config.Address = "0"
	g, err := Start(config)
	pipetest.Must(t, err)
	s := &site{pipetest.NewSite(t, broker.Config{}, registry.Storage{}), g, &http.Client{Transport: new(http.Transport)}}
	g.Attach(s.Conn, "", bareHost{})
	t.Cleanup(g.Close)
	t.Cleanup(s.http.CloseIdleConnections)
	return s
}

// bareHost has no aggregator, so every query goes through the broker.
type bareHost struct{ trouble error }

func (h bareHost) Ready() error { return h.trouble }

func (bareHost) View() *registry.View { return nil }

func (bareHost) Shortcut(context.Context, string, []byte) *nats.Msg { return nil }

// serving has the daemons answer with m, as model "m".
func serving(t *testing.T, config Config, m *pipetest.Model) *site {
	s := newSite(t, config)
	s.StartExpert(expert.Config{})
	s.StartAggregator(aggregator.Config{})
	s.Serve("m", m)
	return s
}

type reply struct {
	status int
	header http.Header
	body   []byte
}

// send takes headers as names and values in turn.
func (s *site) send(method, path string, body io.Reader, headers ...string) (reply, error) {
	request, err := http.NewRequestWithContext(s.Ctx, method, s.gateway.URL()+path, body)
	if err != nil {
		return reply{}, err
	}
	for header := range slices.Chunk(headers, 2) {
		request.Header.Set(header[0], header[1])
	}
	response, err := s.http.Do(request)
	if err != nil {
		return reply{}, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return reply{response.StatusCode, response.Header, text}, err
}

func (s *site) call(method, path, body string, headers ...string) reply {
	s.T.Helper()
	r, err := s.send(method, path, strings.NewReader(body), headers...)
	pipetest.Must(s.T, err)
	return r
}

func (s *site) get(path string, headers ...string) reply {
	return s.call(http.MethodGet, path, "", headers...)
}

func (s *site) post(path, body string, headers ...string) reply {
	return s.call(http.MethodPost, path, body, headers...)
}

func (r reply) is(t *testing.T, status int, body string) {
	t.Helper()
	if got := string(bytes.TrimSpace(r.body)); r.status != status || got != body {
		t.Errorf("got %d %s\nwant %d %s", r.status, got, status, body)
	}
}

// refuses checks for the protocol's error object, with a line that mentions cause.
func (r reply) refuses(t *testing.T, status int, cause string) {
	t.Helper()
	var object struct {
		Error string `json:"error"`
	}
	err := json.Unmarshal(r.body, &object)
	if err != nil || r.status != status || r.header.Get("Content-Type") != "application/json" ||
		!strings.Contains(object.Error, cause) || strings.Contains(object.Error, "\n") {
		t.Errorf("got %d %.300s\nwant %d and an error with %s", r.status, r.body, status, cause)
	}
}

// result reads a reply as the protocol describes it, apart from the gateway's
// own types, and lists its outputs with their datatypes and shapes.
func (r reply) result(t *testing.T) (result *messages.Result, outputs string) {
	t.Helper()
	var body struct {
		Model      string `json:"model_name"`
		Version    string `json:"model_version"`
		ID         string `json:"id"`
		Parameters struct {
			Rule     combine.Rule
			Epoch    *int
			Degraded bool
			Warnings string
		}
		Outputs []struct {
			Name, Datatype string
			Shape          []int
			Data           json.RawMessage
		}
	}
	if err := json.Unmarshal(r.body, &body); err != nil || r.status != http.StatusOK || body.Model != "m" || body.ID == "" {
		t.Fatalf("got %d %.300s (%v)", r.status, r.body, err)
	}
	result = &messages.Result{ID: body.ID, Version: body.Version, Rule: body.Parameters.Rule, Epoch: body.Parameters.Epoch,
		Degraded: body.Parameters.Degraded, Warnings: slices.Collect(strings.Lines(body.Parameters.Warnings))}
	var probability, quantiles []float64
	into := map[string]any{"mean": &result.Mean, "variance": &result.Variance, "latent_variance": &result.LatentVariance,
		"label": &result.Label, "probability": &probability, "classes": &result.Classes, "quantiles": &quantiles}
	for _, out := range body.Outputs {
		pipetest.Must(t, json.Unmarshal(out.Data, into[out.Name]))
		outputs += fmt.Sprintf("%s %s %v; ", out.Name, out.Datatype, out.Shape)
		if out.Name == "quantiles" {
			result.Quantiles = slices.Collect(slices.Chunk(quantiles, out.Shape[1]))
		}
	}
	result.Probability = slices.Collect(slices.Chunk(probability, max(1, len(result.Classes))))
	return result, strings.TrimSuffix(outputs, "; ")
}

func inputs(tensors ...string) string { return `{"inputs":[` + strings.Join(tensors, ",") + `]}` }

func tensor(name, datatype, shape, data string) string {
	return fmt.Sprintf(`{"name":%q,"datatype":%q,"shape":%s,"data":%s}`, name, datatype, shape, data)
}

func binaryTensor(name, datatype, shape string, size int) string {
	return fmt.Sprintf(`{"name":%q,"shape":%s,"datatype":%q,"parameters":{"binary_data_size":%d}}`, name, shape, datatype, size)
}

// matrix is a request for the rows of query, with any other fields.
func matrix(query messages.Query, fields string) string {
	var numbers []string
	for _, value := range slices.Concat(query.Rows...) {
		numbers = append(numbers, value.String())
	}
	rows := tensor("input-0", "FP64", fmt.Sprintf("[%d,2]", len(query.Rows)), "["+strings.Join(numbers, ",")+"]")
	return fmt.Sprintf(`{"id":%q,"inputs":[%s]%s}`, query.ID, rows, fields)
}

func doubles(values ...float64) (data string) {
	for _, x := range values {
		data += string(binary.LittleEndian.AppendUint64(nil, math.Float64bits(x)))
	}
	return data
}

func row(values ...field.Value) []field.Value { return values }
