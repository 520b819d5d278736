package messages_test

import (
	"bytes"
	"errors"
	"math"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/vmihailenco/msgpack/v5"
	"pgregory.net/rapid"

	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

var encodings = []messages.Encoding{messages.Msgpack, messages.JSON}

func TestQuerySurvivesBothEncodings(t *testing.T) {
	value := rapid.OneOf(
		rapid.Map(rapid.Float64Range(-math.MaxFloat64, math.MaxFloat64), field.Number),
		rapid.Map(rapid.IntRange(-300, 1<<33), func(n int) field.Value { return field.Number(float64(n)) }),
		rapid.Map(rapid.String(), field.Text),
		rapid.Map(rapid.Bool(), field.Bool),
		rapid.Just(field.Value{}),
	)
	rapid.Check(t, func(t *rapid.T) {
		want := messages.Query{
			ID:      rapid.String().Draw(t, "id"),
			Rows:    rapid.SliceOfN(rapid.SliceOfN(value, 1, 20), 1, 20).Draw(t, "rows"),
			Columns: rapid.SliceOfN(rapid.String(), 1, 3).Draw(t, "columns"),
			Options: combine.Options{
				Rule: rapid.SampledFrom(combine.Rules()).Draw(t, "rule"), Top: rapid.IntRange(0, 999).Draw(t, "top"),
				Space: combine.Observed, Weights: combine.Entropy, Temperature: 0.5, Groups: 3, Penalty: 0.2, Across: combine.GRBCM,
			},
			Quantiles: rapid.SliceOfN(rapid.Float64Range(1e-9, 1-1e-9), 1, 5).Draw(t, "quantiles"),
			Deadline:  time.Duration(rapid.Int64Range(0, int64(time.Hour)).Draw(t, "deadline")),
		}
		for _, encoding := range encodings {
			data, err := want.Encode(encoding)
			if err != nil {
				t.Fatal(err)
			}
			got, err := messages.DecodeQuery(data)
			if err != nil || !reflect.DeepEqual(got, want) || messages.EncodingOf(data) != encoding {
				t.Fatalf("%q decodes to %+v, %v", data, got, err)
			}
		}
	})
}

func TestQueryFromAnotherEncoder(t *testing.T) {
	data := marshal(t, map[string]any{"top": uint8(3), "rows": [][]any{{float32(0.5), int8(-3), uint64(1 << 63), "red", true, nil}}})
	got, err := messages.DecodeQuery(data)
	want := [][]field.Value{append(field.Numbers(0.5, -3, 1<<63), field.Text("red"), field.Bool(true), field.Value{})}
	if err != nil || got.Options.Top != 3 || !reflect.DeepEqual(got.Rows, want) {
		t.Fatalf("got %+v, %v", got, err)
	}
}

type badQuery struct {
	message string
	id      string // that must still be found
	code    messages.Code
	says    string
}

func badQueries(t testing.TB) []badQuery {
	const start = "\x82\xa2id\xa1a\xa4rows" // a map of two, up to the value of "rows"
	bad, large := messages.BadQuery, messages.TooLarge
	return []badQuery{
		{``, "", bad, "not a map"},
		{`[[1]]`, "", bad, "not a map"},
		{`{"id":"a"}`, "a", bad, "no rows"},
		{`{"id":"a","rows":[[1,2`, "a", bad, "cut short"},
		{`{"id":"a","rows":[[1 2]]}`, "a", bad, "not valid JSON"},
		{`{"id":"a","rows":[[1]]} {}`, "a", bad, "stray bytes"},
		{`{"rows":[1,2],"id":"a"}`, "a", bad, "row 1 is 1"},
		{`{"rows":[[1],[2,-Infinity]],"id":"a"}`, "a", bad, "row 2, value 2 is -Inf"},
		{`{"rows":[[1e999]],"id":"a"}`, "a", bad, "+Inf"},
		{`{"rows":[[{"x":1}]],"id":"a"}`, "a", bad, "is a map"},
		{`{"rows":` + strings.Repeat("[", 1e5) + strings.Repeat("]", 1e5) + `,"id":"a"}`, "a", bad, "is a list"},
		{`{"id":"a","rows":[[1]],"rows":[[2]]}`, "a", bad, "twice"},
		{`{"id":"a","rows":[[1]],"Rule":"poe"}`, "a", bad, `unknown field "Rule"`},
		{`{"id":"a","rows":[[1]],"top":0}`, "a", bad, `"top" is 0`},
		{`{"id":"a","rows":[[1]],"top":1.5}`, "a", bad, `"top" is 1.5`},
		{`{"id":"a","rows":[[1]],"top":null}`, "a", bad, `"top" is null`},
		{`{"id":"a","rows":[[1]],"top":true}`, "a", bad, `"top" is true`},
		{`{"id":"a","rows":[[1]],"temperature":0}`, "a", bad, `"temperature" is 0`},
		{`{"id":"a","rows":[[1]],"rule":""}`, "a", bad, `"rule" is ""`},
		{`{"id":"a","rows":[[1]],"deadline_ms":-5}`, "a", bad, `"deadline_ms" is -5`},
		{`{"id":"a","rows":[[1]],"deadline_ms":1e30}`, "a", bad, "up to a day"},
		{`{"id":"a","rows":[[1]],"columns":[]}`, "a", bad, `"columns" is empty`},
		{`{"id":"a","rows":[[1]],"columns":[1]}`, "a", bad, "column 1 is 1"},
		{`{"id":"a","rows":[` + strings.Repeat("[1],", messages.MaxRows) + `[1]]}`, "a", large, "10000 rows"},
		{`{"id":"a","rows":[[` + strings.Repeat("1,", messages.MaxColumns) + `1]]}`, "a", large, "16384 values"},
		{"\xdf\xff\xff\xff\xff", "", bad, "cut short"},
		{start + "\xdd\xff\xff\xff\xff", "a", bad, "cut short"},
		{start + "\x91\xdd\xff\xff\xff\xff\x01", "a", bad, "cut short"},
		{start + "\x91\x91\xdb\xff\xff\xff\xff", "a", bad, "cut short"},
		{start + "\x91\x91\xc6\xff\xff\xff\xff", "a", bad, "cut short"},
		{start + "\x91\x91\xc4\x01x", "a", bad, "binary data"},
		{start + "\x91\x91\xd4\x01\x80", "a", bad, "value 1 is binary data"},
		{start + strings.Repeat("\x91", 1e6), "a", bad, "is a list"},
		{start + "\x91\x91\x01\x01", "a", bad, "stray bytes"},
		{"\x81\x01\x01", "", bad, "keys are text"},
		{string(marshal(t, map[string]any{"id": "a", "rows": [][]float64{{math.Inf(-1)}}})), "a", bad, "-Inf"},
	}
}

func TestBadQueriesAreRefusedCheaply(t *testing.T) {
	for _, c := range badQueries(t) {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := messages.DecodeQuery([]byte(c.message))
		id := messages.QueryID([]byte(c.message))
		runtime.ReadMemStats(&after)
		refusal, ok := errors.AsType[*messages.Error](err)
		if !ok || refusal.Code != c.code || !strings.Contains(refusal.Message, c.says) || id != c.id {
			t.Errorf("%.60q: got id %q and %v; want id %q and %s with %q", c.message, id, err, c.id, c.code, c.says)
		}
		if used := after.TotalAlloc - before.TotalAlloc; used > uint64(1<<20+100*len(c.message)) {
			t.Errorf("%.60q: allocated %d bytes", c.message, used)
		}
	}
}

func TestEncodeRefusesInfinity(t *testing.T) {
	query := messages.Query{Rows: [][]field.Value{field.Numbers(1, math.Inf(1))}}
	for _, encoding := range encodings {
		if _, err := query.Encode(encoding); err == nil || !strings.Contains(err.Error(), "row 1, value 2") {
			t.Errorf("got %v", err)
		}
	}
}

// contract pairs results with the text that outside programs rely on.
var contract = map[string]messages.Result{
	`{"id":"a1","model":"arm","version":"v","rule":"dgea","mean":[0],"variance":[2],"latent_variance":[1.5],` +
		`"epoch":0,"degraded":true,"missing_shards":[4]}`: {
		ID: "a1", Model: "arm", Version: "v", Rule: combine.DGEA, Epoch: new(0), Degraded: true, MissingShards: []int{4},
		Mean: []float64{0}, Variance: []float64{2}, LatentVariance: []float64{1.5},
	},
	`{"id":"a1","version":"v","classes":["a","b"],"label":["b"],"probability":[[0.25,0.75]],"warnings":["w"]}`: {
		ID: "a1", Version: "v", Classes: []string{"a", "b"}, Label: []string{"b"},
		Probability: [][]float64{{0.25, 0.75}}, Warnings: []string{"w"},
	},
	`{"id":"a1","error":{"code":"bad_query","message":"why"}}`: {ID: "a1", Error: messages.Errorf(messages.BadQuery, "why")},
}

func TestResultsKeepTheContract(t *testing.T) {
	for text, want := range contract {
		for _, encoding := range encodings {
			data, err := want.Encode(encoding)
			if err != nil || encoding == messages.JSON && string(data) != text {
				t.Fatalf("got %s, %v; want %s", data, err, text)
			}
			if got, err := messages.DecodeResult(data); err != nil || !reflect.DeepEqual(*got, want) {
				t.Errorf("%q decodes to %+v, %v", data, got, err)
			}
		}
	}
}

func TestMsgpackResultIsAPlainMap(t *testing.T) {
	data, _ := (&messages.Result{ID: "a", LatentVariance: []float64{2}}).Encode(messages.Msgpack)
	var got map[string]any
	want := map[string]any{"id": "a", "latent_variance": []any{2.0}}
	if err := msgpack.Unmarshal(data, &got); err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("got %v, %v", got, err)
	}
}

func TestBadResultsAreRefused(t *testing.T) {
	for _, message := range []string{
		"", "\x81\xa4mean\xdd\xff\xff\xff\xff", "\x81\xa1x" + strings.Repeat("\x91", 1e6),
		`{"stream":"GP_QUERIES","seq":1}`, `{"version":"v","mean":[1]}`, `{"version":"v","label":["a"],"probability":[[1]]}`,
	} {
		if result, err := messages.DecodeResult([]byte(message)); err == nil {
			t.Errorf("%.40q decodes to %+v", message, result)
		}
	}
}

func TestValidName(t *testing.T) {
	for name, want := range map[string]bool{
		"a-B_9": true, strings.Repeat("x", 64): true, strings.Repeat("x", 65): false,
		"": false, "a.b": false, "*": false, ">": false, "a b": false, "a\r\n": false, "é": false,
	} {
		if messages.ValidName(name) != want {
			t.Errorf("ValidName(%q) = %v", name, !want)
		}
	}
}

func FuzzDecodeQuery(f *testing.F) {
	for _, c := range badQueries(f) {
		f.Add([]byte(c.message[:min(len(c.message), 200)]))
	}
	good := messages.Query{ID: "a", Columns: []string{"x", "c"}, Rows: [][]field.Value{{field.Number(0.1), field.Text("red")}},
		Options: combine.Options{Rule: combine.GPoE, Top: 2, Temperature: 3}, Deadline: time.Second}
	for _, encoding := range encodings {
		data, _ := good.Encode(encoding)
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		id := messages.QueryID(data)
		query, err := messages.DecodeQuery(data)
		if err != nil {
			if _, ok := errors.AsType[*messages.Error](err); !ok || len(err.Error()) > 1000 {
				t.Fatalf("the error is %T: %v", err, err)
			}
			return
		}
		again, err := query.Encode(messages.Msgpack)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := messages.DecodeQuery(again); err != nil || !reflect.DeepEqual(got, query) || id != query.ID {
			t.Fatalf("%+v came back as %+v, %v", query, got, err)
		}
	})
}

func FuzzDecodeResult(f *testing.F) {
	for _, result := range contract {
		for _, encoding := range encodings {
			data, _ := result.Encode(encoding)
			f.Add(data)
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		result, err := messages.DecodeResult(data)
		if err != nil {
			return
		}
		first, _ := result.Encode(messages.Msgpack)
		if result, err = messages.DecodeResult(first); err != nil {
			t.Fatal(err)
		}
		if second, _ := result.Encode(messages.Msgpack); !bytes.Equal(first, second) {
			t.Fatalf("%q came back as %q", first, second)
		}
	})
}

func marshal(t testing.TB, v any) []byte {
	t.Helper()
	data, err := msgpack.Marshal(v)
	if err != nil {
		t.Fatal(err)
	}
	return data
}
