package main

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"
)

func numberBlock(values ...float64) []byte {
	block, _ := binary.Append(nil, binary.LittleEndian, values)
	return block
}

// The requests are written out, since released packages go on sending these very words.
func TestThePipeAnswersUntilItsInputCloses(t *testing.T) {
	in, requests := io.Pipe()
	replies, out := io.Pipe()
	ended := make(chan error)
	go func() { ended <- servePipe(t.Context(), in, out) }()
	ask := func(head string, body []byte) (reply pipeReply) {
		t.Helper()
		if err := (pipeMessage{[]byte(head), body}).write(bufio.NewWriter(requests)); err != nil {
			t.Fatal(err)
		}
		m, err := readPipeMessage(replies)
		if err != nil || json.Unmarshal(m.head, &reply) != nil {
			t.Fatalf("got %s, %v", m.head, err)
		}
		reply.body = m.body
		return reply
	}

	trained := ask(`{"protocol": 1, "do": "train", "as": 1, "target": "y", "flags": ["--map=none", "--kernel=se"],
		"rows": 8, "columns": [{"name": "x"}, {"name": "y"}]}`, numberBlock(0, 1, 2, 3, 4, 5, 6, 7, 0, 2, 4, 6, 8, 10, 12, 14))
	if loaded := ask(`{"protocol": 1, "do": "load", "as": 2, "forget": [1]}`, trained.body); loaded.Model == nil || loaded.Model.Version != trained.Model.Version {
		t.Fatalf("trained %+v, and loaded %+v", trained, loaded)
	}
	answer := ask(`{"protocol": 1, "do": "predict", "model": 2, "rows": 1, "columns": [{"name": "x", "texts": ["3.5"]}]}`, numberBlock(0))
	if answer.Error != "" || answer.Outputs[0].Name != "mean" || math.Abs(math.Float64frombits(binary.LittleEndian.Uint64(answer.body))-7) > 0.1 {
		t.Errorf("got %+v; want a mean of 7", answer)
	}

	for head, want := range map[string]string{
		`[`:                              "cannot be read",
		`{}`:                             "names no protocol",
		`{"protocol": 2, "new": 1}`:      "speaks up to 1",
		`{"protocol": 1, "do": "dance"}`: "not something to do",
		`{"protocol": 1, "do": "predict", "model": 1}`:                                                        "no model 1",
		`{"protocol": 1, "do": "predict", "model": 2, "rows": 2, "columns": [{"name": "x"}]}`:                 "8 bytes for 2 rows",
		`{"protocol": 1, "do": "predict", "model": 2, "rows": 1, "columns": [{"name": "x", "texts": ["a"]}]}`: "1 is not a place",
	} {
		if got := ask(head, numberBlock(1)).Error; !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", head, got, want)
		}
	}

	requests.Close()
	if err := <-ended; err != nil {
		t.Error(err)
	}
}

func TestProgressComesBeforeTheReplyIfItIsAskedFor(t *testing.T) {
	for _, asked := range []bool{false, true} {
		head := fmt.Appendf(nil, `{"protocol": 1, "do": "train", "target": "y", "flags": ["--map=none", "--kernel=se"], "progress": %t,
			"rows": 4, "columns": [{"name": "x"}, {"name": "y"}]}`, asked)
		var ahead bytes.Buffer
		reply := heldModels{}.answer(t.Context(), pipeMessage{head, numberBlock(0, 1, 2, 3, 0, 2, 4, 6)}, bufio.NewWriter(&ahead))
		if told := strings.Contains(ahead.String(), `{"progress":{"stage":"building the committee","done":0,"total":1}}`); told != asked || len(reply.body) == 0 {
			t.Errorf("asked: %t; got %q, and then %s", asked, &ahead, reply.head)
		}
	}
}

func TestATableIsReadForAService(t *testing.T) {
	const table = `"rows": 2, "columns": [{"name": "unused"}, {"name": "Rent", "texts": ["$3,500.50", "NA"]}, {"name": "y", "texts": ["LOW"]}]`
	const target = `"target": {"name": "y", "kind": "categorical", "levels": ["high", "low"]}`
	const strict = `"schema": {"inputs": [{"name": "rent", "kind": "numeric", "unit": "$"}], ` + target + `}`
	const lenient = `"schema": {"inputs": [{"name": "rent", "kind": "numeric", "unit": "$", "fill": [9]}], "keeps_gaps": true, "later": 1, ` + target + `}`
	for _, c := range []struct {
		fields, want string
		cells        []float64
	}{
		{lenient, `"columns":[{"name":"rent","texts":null}]`, []float64{3500.5, math.NaN()}},
		{strict + `, "learn": true`, `"columns":[{"name":"rent","texts":null},{"name":"y","texts":["low"]}]`, []float64{3500.5, 0}},
		{strict, "row 2: the value is missing", nil},
		{`"schema": {}`, "cannot be used", nil},
	} {
		head := `{"protocol": 1, "do": "read", ` + c.fields + `, ` + table + `}`
		got := heldModels{}.answer(t.Context(), pipeMessage{[]byte(head), numberBlock(7, 7, 0, 1, 0, 0)}, nil)
		if !strings.Contains(string(got.head), c.want) || !bytes.Equal(got.body, numberBlock(c.cells...)) {
			t.Errorf("%s: got %s and %v; want %s and %v", c.fields, got.head, got.body, c.want, c.cells)
		}
	}
}

func TestThePipeRefusesWhatIsNoMessage(t *testing.T) {
	for input, want := range map[string]string{
		"area,price\n120,340\n": "not a request",
		"\x01":                  "ended within a request",
		"\x02" + strings.Repeat("\x00", 15) + "{": "ended within a request",
	} {
		if err := servePipe(t.Context(), strings.NewReader(input), io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", input, err, want)
		}
	}
}

func FuzzPipeRequest(f *testing.F) {
	f.Add([]byte(`{"protocol": 1, "rows": 1, "columns": [{"name": "x", "texts": ["a"]}, {"name": "y"}]}`), numberBlock(0, math.NaN()))
	f.Fuzz(func(t *testing.T, head, body []byte) {
		var stream bytes.Buffer
		if err := (pipeMessage{head, body}).write(bufio.NewWriter(&stream)); err != nil {
			t.Fatal(err)
		}
		m, err := readPipeMessage(&stream)
		if err != nil || !bytes.Equal(m.head, head) || !bytes.Equal(m.body, body) {
			t.Fatalf("the message came back as %q, %v", m, err)
		}
		if request, err := decodePipeRequest(m); err == nil {
			request.Do, request.Target, request.Flags = "train", "y", []string{"--map=none", "--kernel=se"}
			var reply pipeReply
			if err := (heldModels{}).do(t.Context(), request, &reply); err == nil && reply.Model == nil {
				t.Error("neither a model nor an error")
			}
		}
	})
}
