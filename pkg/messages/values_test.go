package messages_test

import (
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

// withValue is a msgpack query of one value, whose id comes last.
func withValue(value string) []byte { return []byte("\x82\xa4rows\x91\x91" + value + "\xa2id\xa2a1") }

// The bytes follow the msgpack specification's three forms of a timestamp.
func TestTimestampsAreTimes(t *testing.T) {
	for value, want := range map[string]string{
		"\xd6\xff\x00\x01\x51\x80":                                     "1970-01-02T00:00:00Z",
		"\xd7\xff\x77\x35\x94\x00\x00\x00\x00\x3c":                     "1970-01-01T00:01:00.5Z",
		"\xc7\x0c\xff\x00\x00\x00\x00\xff\xff\xff\xff\xff\xff\xff\xff": "1969-12-31T23:59:59Z",
	} {
		if q, err := messages.DecodeQuery(withValue(value)); err != nil || q.ID != "a1" || q.Rows[0][0] != field.Text(want) {
			t.Errorf("%q gave %+v, %v", value, q, err)
		}
	}
}

func TestOtherExtensionsAreRefusedUnderTheSendersID(t *testing.T) {
	for _, value := range []string{"\xd4\x05\x00", "\xc7\x03\xff\x00\x00\x00", "\xd7\xff\xff\xff\xff\xff\x00\x00\x00\x00"} {
		if _, err := messages.DecodeQuery(withValue(value)); err == nil || messages.QueryID(withValue(value)) != "a1" {
			t.Errorf("%q gave %v", value, err)
		}
	}
}

func TestNaNInARowIsAGap(t *testing.T) {
	sent := [][]byte{[]byte(`{"rows": [[NaN]], "id": "NaN"}`), withValue("\xca\x7f\xc0\x00\x00")}
	for _, encoding := range []messages.Encoding{messages.JSON, messages.Msgpack} {
		message, _ := (&messages.Query{Rows: [][]field.Value{field.Numbers(math.NaN())}}).Encode(encoding)
		sent = append(sent, message)
	}
	for _, message := range sent {
		if q, err := messages.DecodeQuery(message); err != nil || q.Rows[0][0].Kind() != field.KindMissing {
			t.Errorf("%q gave %+v, %v", message, q, err)
		}
	}
}

func TestExamplesSurviveBothEncodings(t *testing.T) {
	want := messages.Examples{ID: "b7", Columns: []string{"x", "c"}, Rows: [][]field.Value{{field.Number(0.5), field.Text("é")}}, Targets: []field.Value{field.Text("yes")}}
	for _, encoding := range []messages.Encoding{messages.JSON, messages.Msgpack} {
		for _, want.Weights = range [][]float64{nil, {2.5}} {
			message, _ := want.Encode(encoding)
			if got, err := messages.DecodeExamples(message); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%q gave %+v, %v", message, got, err)
			}
			if strings.Contains(string(message), "weights") != (want.Weights != nil) { // released daemons refuse the field
				t.Errorf("with the weights %v, the message is %q", want.Weights, message)
			}
		}
	}
}

func TestBadWeightsAreRefused(t *testing.T) {
	for weights, want := range map[string]string{
		`[1, -2]`:       "row 2: the weight is -2; give",
		`[1, null]`:     "row 2: the weight is missing; give",
		`[1, "2"]`:      `row 2: the weight is "2"; give`,
		`[1, Infinity]`: "weight 2 is",
		`[1, NaN]`:      "weight 2 is",
		`[1, [2]]`:      "weight 2 is",
		`[0, 0]`:        "every row has the weight 0",
		`[1]`:           "2 rows and 1 weights",
		`[]`:            "2 rows and 0 weights",
		`null`:          `"weights" is null; give a list`,
	} {
		_, err := messages.DecodeExamples([]byte(`{"rows": [[1], [2]], "targets": [3, 4], "weights": ` + weights + `}`))
		if refusal, ok := errors.AsType[*messages.Error](err); !ok || refusal.Code != messages.BadQuery || !strings.Contains(refusal.Message, want) {
			t.Errorf("%s gave %v, want %q", weights, err, want)
		}
	}
	for _, weights := range [][]float64{{}, {math.Inf(1)}} {
		e := messages.Examples{Rows: [][]field.Value{field.Numbers(1)}, Targets: field.Numbers(2), Weights: weights}
		if _, err := e.Encode(messages.Msgpack); err == nil {
			t.Errorf("%v were encoded", weights)
		}
	}
}
