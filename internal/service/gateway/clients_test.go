package gateway

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"math"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sync/semaphore"

	"github.com/gpstream/gpstream/pkg/field"
)

func unlimited(int) error { return nil }

// The bodies have the shapes that each client's documentation shows.
func TestWhatOtherServersClientsSendIsRead(t *testing.T) {
	want := [][]field.Value{{field.Number(1), field.Text("NaN")}, {{}, field.Text("b")}}
	const x, colour = `"name": "x", "datatype": "FP64", "shape": [2, 1]`, `"name": "colour", "datatype": "BYTES", "shape": [2, 1], "data": ["NaN", "b"]`
	for client, body := range map[string]string{
		"MLServer's pandas codec": `{"id": null, "parameters": {"content_type": "pd", "headers": null}, "outputs": null, "inputs": [
			{` + x + `, "parameters": {"content_type": "np"}, "data": [1, null]}, {` + colour + `, "parameters": {"content_type": "str", "headers": {"a": "b"}}}]}`,
		"Triton's": `{"parameters": {"timeout": 1000000, "priority": 1, "binary_data_output": true}, "inputs": [{` + x + `, "data": [1, NaN]}, {` + colour + `}],
			"outputs": [{"name": "mean", "parameters": {"binary_data": false, "content_type": "np"}}]}`,
	} {
		r, err := decodeRequest([]byte(body), "", unlimited)
		if err != nil || !reflect.DeepEqual(r.query.Rows, want) || r.warnings != nil {
			t.Errorf("%s: got %+v, %v", client, r, err)
		}
	}
}

func TestAMisspeltSettingIsRefusedAndAStrangeOneIsNamed(t *testing.T) {
	with := func(name string) (*request, error) {
		return decodeRequest([]byte(`{"parameters": {"`+name+`": 1}, `+sampleRequest[1:]), "", unlimited)
	}
	for name, meant := range map[string]string{
		"rules": "rule", "Rule": "rule", "tpo": "top", "quantile": "quantiles", "quantlies": "quantiles", "deadline": "deadline_ms",
		"deadlineMs": "deadline_ms", "revision": "min_revision", "temprature": "temperature", "binary_data_outptu": "binary_data_output",
	} {
		if _, err := with(name); err == nil || !strings.Contains(err.Error(), "write "+meant) {
			t.Errorf("%s gave %v", name, err)
		}
	}
	for _, name := range []string{"traceparent", "user", "team"} {
		if r, err := with(name); err != nil || len(r.warnings) != 1 || !strings.Contains(r.warnings[0], name) {
			t.Errorf("%s gave %+v, %v", name, r, err)
		}
	}
}

func TestNaNInABinaryTensorIsAGap(t *testing.T) {
	const text = `{"inputs": [{"name": "x", "datatype": "FP32", "shape": [2], "parameters": {"binary_data_size": 8}}]}`
	body, _ := binary.Append([]byte(text), binary.LittleEndian, []float32{float32(math.NaN()), 2})
	r, err := decodeRequest(body, strconv.Itoa(len(text)), unlimited)
	if err != nil || !reflect.DeepEqual(r.query.Rows, [][]field.Value{{{}}, {field.Number(2)}}) {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestACompressedBodyIsReadWithinTheLimit(t *testing.T) {
	for size, fits := range map[int]bool{100: true, maxBodyBytes + 1: false} {
		var packed bytes.Buffer
		packer := gzip.NewWriter(&packed)
		_, _ = packer.Write(make([]byte, size)) // to memory
		packer.Close()
		request := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", &packed)
		request.Header.Set("Content-Encoding", "gzip")
		body, err := readBody(request, &claim{budget: semaphore.NewWeighted(memoryBudget)})
		if fits && (err != nil || len(body) != size) || !fits && asRefusal(err).status != http.StatusRequestEntityTooLarge {
			t.Errorf("%d bytes gave %d, %v", size, len(body), err)
		}
	}
}
