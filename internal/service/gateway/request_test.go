package gateway

import (
	"math"
	"net/http"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

func decode(text, tail string) (*request, error) {
	jsonLength := ""
	if tail != "" {
		jsonLength = strconv.Itoa(len(text))
	}
	return decodeRequest([]byte(text+tail), jsonLength, func(int) error { return nil })
}

func withFields(fields string) string { return `{"inputs":[` + oneRow + `],` + fields + `}` }

var datatypes = []struct {
	name, json, binary string
	want               []field.Value
}{
	{"FP64", "[0.1,-1e300]", doubles(0.1, -1e300), field.Numbers(0.1, -1e300)},
	{"FP32", "[1.5,-2]", "\x00\x00\xc0\x3f\x00\x00\x00\xc0", field.Numbers(1.5, -2)},
	{"FP16", "[-65504,5.9604644775390625e-8]", "\xff\xfb\x01\x00", field.Numbers(-65504, 0x1p-24)},
	{"INT8", "[-128,127]", "\x80\x7f", field.Numbers(-128, 127)},
	{"INT16", "[-2,258]", "\xfe\xff\x02\x01", field.Numbers(-2, 258)},
	{"INT32", "[-1,1.0]", "\xff\xff\xff\xff\x01\x00\x00\x00", field.Numbers(-1, 1)},
	{"INT64", "[-1,9007199254740991]", strings.Repeat("\xff", 14) + "\x1f\x00", field.Numbers(-1, 1<<53-1)},
	{"UINT8", "[0,255]", "\x00\xff", field.Numbers(0, 255)},
	{"UINT16", "[1,65535]", "\x01\x00\xff\xff", field.Numbers(1, 65535)},
	{"UINT32", "[0,4294967295]", "\x00\x00\x00\x00\xff\xff\xff\xff", field.Numbers(0, math.MaxUint32)},
	{"UINT64", "[0,1]", "\x00\x00\x00\x00\x00\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00", field.Numbers(0, 1)},
	{"BOOL", "[true,false]", "\x01\x00", row(field.Bool(true), field.Bool(false))},
	{"BYTES", `["\"]\u00f6\\",""]`, "\x05\x00\x00\x00\"]ö\\\x00\x00\x00\x00", row(field.Text(`"]ö\`), field.Text(""))},
}

func TestEveryDatatypeInEveryLayout(t *testing.T) {
	for _, d := range datatypes {
		for _, body := range [][2]string{
			{inputs(tensor("a", d.name, "[1,2]", d.json))},
			{inputs(tensor("a", d.name, "[1,2]", "[ "+d.json+"\n]"))},
			{inputs(binaryTensor("a", d.name, "[1,2]", len(d.binary))), d.binary},
		} {
			r, err := decode(body[0], body[1])
			if err != nil || r.query.Columns != nil || !reflect.DeepEqual(r.query.Rows, [][]field.Value{d.want}) {
				t.Errorf("%q gave %+v, %v", body, r, err)
			}
		}
	}
}

func TestARequestBecomesAQuery(t *testing.T) {
	r, err := decode(`{"outputs": null, "id": "a 1", "inputs": [`+binaryTensor("a", "INT8", "[2]", 2)+`,
		{"data": ["x", null], "parameters": null, "shape": [2], "datatype": "BYTES", "name": "b"},`+binaryTensor("c", "BOOL", "[2,1]", 2)+`],
		"parameters": {"rule": "dgea", "top": 4, "space": "y", "weights": "one", "temperature": 2.5,
			"groups": 3, "penalty": 0.1, "across": "gpoe", "deadline_ms": 200}}`, "\x07\x08\x01\x00")
	pipetest.Must(t, err)
	want := messages.Query{
		ID: "a 1", Columns: []string{"a", "b", "c"}, Deadline: 200 * time.Millisecond,
		Rows: [][]field.Value{{field.Number(7), field.Text("x"), field.Bool(true)}, {field.Number(8), {}, field.Bool(false)}},
		Options: combine.Options{Rule: combine.DGEA, Top: 4, Space: combine.Observed, Weights: combine.One,
			Temperature: 2.5, Groups: 3, Penalty: 0.1, Across: combine.GPoE},
	}
	if !reflect.DeepEqual(r.query, want) {
		t.Errorf("got %+v\nwant %+v", r.query, want)
	}
}

func FuzzDecodeRequest(f *testing.F) {
	f.Add(withFields(`"id":"a","outputs":[{"name":"mean","parameters":{"binary_data":true}}],"parameters":{"top":2}`), "")
	for _, d := range datatypes {
		f.Add(inputs(tensor("a", d.name, "[2]", d.json), binaryTensor("b", d.name, "[2,1]", len(d.binary))), d.binary)
	}
	for _, bad := range badRequests {
		f.Add(bad.text[:min(len(bad.text), 300)], bad.tail)
	}
	f.Fuzz(func(t *testing.T, text, tail string) {
		r, err := decode(text, tail)
		if err != nil {
			refused := asRefusal(err)
			if !slices.Contains([]int{http.StatusBadRequest, http.StatusRequestEntityTooLarge}, refused.status) ||
				len(refused.Message) > 2000 || strings.Contains(refused.Message, "\n") {
				t.Fatalf("refused with %d %q", refused.status, refused.Message)
			}
			return
		}
		if values := len(r.query.Rows) * len(r.query.Rows[0]); values > len(text)+len(tail) {
			t.Fatalf("%d values came of %d bytes", values, len(text)+len(tail))
		}
		// Whatever is accepted, an aggregator must be able to read.
		r.query.Rows = r.query.Rows[:min(len(r.query.Rows), messages.MaxRows)]
		message, err := r.query.Encode(messages.Msgpack)
		pipetest.Must(t, err)
		again, err := messages.DecodeQuery(message)
		if err != nil || !reflect.DeepEqual(again.Rows, r.query.Rows) || again.Options != r.query.Options {
			t.Fatalf("%+v arrives as %+v, %v", r.query, again, err)
		}
	})
}
