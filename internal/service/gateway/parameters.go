package gateway

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/pkg/messages"
)

// settings are the parameters that mean what they do in a query over NATS.
var settings = []string{"rule", "top", "space", "weights", "temperature", "groups", "penalty", "across", "quantiles", "with", "deadline_ms", "min_revision"}

// readParameters hands the settings to the decoder of queries, so that both
// protocols accept the same values and refuse the rest in the same words.
func (r *request) readParameters(c *cursor) error {
	message := []byte(`{"rows":[[]]`)
	err := c.object(`"parameters"`, func(name string) error {
		switch {
		case name == "binary_data_output":
			return c.flag(name, &r.binaryOutput)
		case !slices.Contains(settings, name):
			return unknown("parameter", name, "a request takes "+strings.Join(settings, ", ")+" and binary_data_output")
		}
		value := []byte(c.next())
		switch name {
		case "quantiles":
			value = asList(value)
		case "with":
			value = asNames(value)
		}
		message = fmt.Appendf(message, ",%q:%s", name, value)
		return nil
	})
	if err != nil {
		return err
	}
	query, err := messages.DecodeQuery(append(message, '}'))
	if err != nil {
		return within("parameters", err)
	}
	r.query.With, r.query.MinRevision = query.With, query.MinRevision
	r.query.Options, r.query.Quantiles, r.query.Deadline = query.Options, query.Quantiles, query.Deadline
	return nil
}

// asList turns a number, or text such as "0.1,0.9", into a JSON list. The protocol
// has no lists among its parameters, so its clients cannot all send one.
func asList(value []byte) []byte {
	var text string
	if json.Unmarshal(value, &text) != nil {
		text = string(value)
	}
	if strings.HasPrefix(strings.TrimSpace(text), "[") && json.Valid([]byte(text)) {
		return []byte(text)
	}
	list := []byte("[" + text + "]")
	if !json.Valid(list) {
		return value // for the decoder to refuse
	}
	return list
}

// asNames is [asList] for text such as "novelty".
func asNames(value []byte) []byte {
	var text string
	if json.Unmarshal(value, &text) != nil {
		return value
	}
	list, _ := json.Marshal(strings.Split(strings.ReplaceAll(text, " ", ""), ",")) // text always encodes
	return list
}

// readSoleParameter reads the parameters of a tensor, which can have only one.
func readSoleParameter(c *cursor, known string, read func(name string) error) error {
	if c.skipNull() {
		return nil
	}
	return c.object(`"parameters"`, func(name string) error {
		if name != known {
			return unknown("parameter", name, "only "+known+" goes here")
		}
		return read(name)
	})
}
