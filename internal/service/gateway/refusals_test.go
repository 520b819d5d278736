package gateway

import (
	"math"
	"net/http"
	"strconv"
	"strings"
	"testing"
)

func fp64(shape, data string) string { return inputs(tensor("a", "FP64", shape, data)) }

var badRequests = []struct{ text, tail, cause string }{
	{``, "", "not valid JSON"},
	{`{"inputs":[`, "", "at byte 11"},
	{inputs(oneRow) + `{}`, "", "not valid JSON"},
	{fp64("[1,2]", "[Infinity,1]"), "", "not valid JSON"},
	{fp64("[1,2]", strings.Repeat("[", 20_000)+strings.Repeat("]", 20_000)), "", "max depth"},
	{"{\"id\":\"\xff\"}", "", "not UTF-8"},
	{`null`, "", "the request is null"},
	{`[]`, "", "the request is a list"},
	{`{}`, "", "no inputs"},
	{`{"inputs":null}`, "", "no inputs"},
	{`{"inputs":{}}`, "", `"inputs" is an object`},
	{`{"instances":[[1,2]]}`, "", `unknown field "instances"`},
	{withFields(`"inputs":[]`), "", `"inputs" twice`},
	{withFields(`"id":7`), "", `"id" is 7`},

	{inputs(oneRow, `null`), "", "input 2: it is null"},
	{inputs(`{"datatype":"FP64","shape":[1],"data":[1]}`), "", `no "name"`},
	{inputs(`{"name":"a","shape":[1],"data":[1]}`), "", `no "datatype"`},
	{inputs(`{"name":"a","datatype":"FP64","data":[1]}`), "", `no "shape"`},
	{inputs(`{"name":"a","parameters":{"shared_memory_region":"r"}}`), "", `unknown parameter "shared_memory_region"`},
	{inputs(tensor("a", "float", "[1]", "[1]")), "", `unknown datatype "float"`},
	{fp64("[1]", "null"), "", `no "data"`},
	{fp64("[1]", "1"), "", `"data" is 1`},

	{fp64("[-1,2]", "[1,2]"), "", `"shape" is -1`},
	{fp64("[0,2]", "[]"), "", `"shape" is 0`},
	{fp64("[1.5]", "[1]"), "", `"shape" is 1.5`},
	{fp64("[null]", "[1]"), "", `"shape" is null`},
	{fp64("[1,1,2]", "[1,2]"), "", "more than two dimensions"},
	{fp64("[2,2]", "[1,2,3]"), "", "4 values and the data has 3"},
	{fp64("[1,2]", "[1,2,3]"), "", "2 values and the data has more"},
	{fp64("[100000,20]", "[1]"), "", "the data has 1"},
	{fp64("[2,2]", "[[1],[2,3,4]]"), "", "row 1 has 1 values"},
	{fp64("[2,2]", "[[1,2],3,4]"), "", "a row of nested data is 3"},
	{fp64("[2,2]", "[1,2,[3,4]]"), "", "row 2, value 1: it is a list"},
	{fp64("[1,2]", "[[[1,2]]]"), "", "it is a list"},
	{inputs(oneRow, oneRow), "", "one matrix alone"},
	{inputs(tensor("a", "FP64", "[1]", "[1]"), tensor("b", "FP64", "[2]", "[1,2]")), "", `input "b" has 2 rows`},

	{fp64("[1,2]", `[1,"2"]`), "", `input "a": row 1, value 2: it is the text "2"`},
	{fp64("[1]", "[true]"), "", "it is true"},
	{fp64("[1]", "[1e999]"), "", "a finite number"},
	{inputs(tensor("a", "INT32", "[1]", "[1.5]")), "", "a whole number"},
	{inputs(tensor("a", "INT8", "[1]", "[128]")), "", "from -128 to 127"},
	{inputs(tensor("a", "UINT8", "[1]", "[-1]")), "", "from 0 to 255"},
	{inputs(tensor("a", "INT64", "[1]", "[9007199254740993]")), "", "to 9007199254740991"},
	{inputs(tensor("a", "BOOL", "[1]", "[1]")), "", "true or false"},
	{inputs(tensor("a", "BYTES", "[1]", "[1]")), "", "give text"},

	{withFields(`"parameters":{"rules":"poe"}`), "", `unknown parameter "rules"`},
	{withFields(`"parameters":{"top":0}`), "", `parameters: "top" is 0`},
	{withFields(`"parameters":{"deadline_ms":null}`), "", `"deadline_ms" is null`},
	{withFields(`"parameters":{"binary_data_output":1}`), "", "true or false"},
	{withFields(`"outputs":[{"name":"sd"}]`), "", `output 1: unknown name "sd"`},
	{withFields(`"outputs":[{"name":"mean"},{"name":"mean"}]`), "", "twice"},

	{inputs(binaryTensor("a", "FP64", "[1]", 8)), "", "only 0 bytes are left"},
	{inputs(binaryTensor("a", "FP64", "[1]", -8)), "x", `"binary_data_size" is -8`},
	{inputs(binaryTensor("a", "FP64", "[1]", 8)), doubles(1, 2), "8 bytes of the body belong to no input"},
	{inputs(binaryTensor("a", "FP32", "[1]", 8)), doubles(1), "the data has more"},
	{inputs(binaryTensor("a", "FP64", "[1]", 4)), "1234", "ends inside it"},
	{inputs(binaryTensor("a", "FP64", "[1]", 8)), doubles(math.Inf(1)), "it is +Inf"},
	{inputs(binaryTensor("a", "FP16", "[1]", 2)), "\x00\xfc", "it is -Inf"},
	{inputs(binaryTensor("a", "BOOL", "[1]", 1)), "\x02", "the byte 2"},
	{inputs(binaryTensor("a", "BYTES", "[1]", 5)), "\xff\xff\xff\xffa", "ends inside it"},
	{inputs(binaryTensor("a", "BYTES", "[1]", 5)), "\x01\x00\x00\x00\xff", "UTF-8"},
}

func TestBadRequests(t *testing.T) {
	s := newSite(t, Config{})
	for _, bad := range badRequests {
		var headers []string
		if bad.tail != "" {
			headers = []string{jsonLengthHeader, strconv.Itoa(len(bad.text))}
		}
		s.post(inferPath, bad.text+bad.tail, headers...).refuses(t, http.StatusBadRequest, bad.cause)
	}
	for _, length := range []string{"-1", "0", "1000", "many"} {
		s.post(inferPath, inputs(oneRow), jsonLengthHeader, length).refuses(t, http.StatusBadRequest, "the length of the JSON")
	}
	s.post(inferPath, inputs(oneRow), "Content-Encoding", "br").refuses(t, http.StatusUnsupportedMediaType, "gzip or deflate")

	for shape, cause := range map[string]string{
		"[100001]":                    "at most 100000",
		"[3000,1024]":                 "at most 2048",
		"[18446744073709551615,2]":    "too many rows",
		"[4294967296,4294967296]":     "values in a row",
		"[2,1e300]":                   "values in a row",
		"[9223372036854775807,16384]": "at most 128",
	} {
		s.post(inferPath, fp64(shape, "[1,2]")).refuses(t, http.StatusRequestEntityTooLarge, cause)
	}
}
