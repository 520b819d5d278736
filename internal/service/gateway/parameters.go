package gateway

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/pkg/messages"
)

// settings are the parameters that mean what they do in a query over NATS.
var settings = []string{"rule", "top", "space", "weights", "temperature", "groups", "penalty", "across", "deadline_ms"}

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
		message = fmt.Appendf(message, ",%q:%s", name, []byte(c.next()))
		return nil
	})
	if err != nil {
		return err
	}
	query, err := messages.DecodeQuery(append(message, '}'))
	if err != nil {
		return within("parameters", err)
	}
	r.query.Options, r.query.Deadline = query.Options, query.Deadline
	return nil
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
