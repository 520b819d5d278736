package gateway

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/pkg/messages"
)

// settings are the parameters that mean what they do in a query over NATS.
var settings = []string{
	"rule", "top", "space", "weights", "temperature", "groups", "penalty", "across",
	"quantiles", "above", "with", "samples", "seed", "observed", "row_offset", "deadline_ms", "min_revision",
}

// readParameters hands the settings to the decoder of queries, so that both
// protocols accept the same values and refuse the rest in the same words.
func (r *request) readParameters(c *cursor) error {
	message := []byte(`{"rows":[[]]`)
	err := c.object(`"parameters"`, func(name string) error {
		switch {
		case name == "binary_data_output":
			return c.flag(name, &r.binaryOutput)
		case !slices.Contains(settings, name):
			return r.skipParameter(c, name, append([]string{"binary_data_output"}, settings...))
		}
		r.settings = append(r.settings, name)
		value := []byte(c.next())
		switch name {
		case "quantiles", "above":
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
	r.query.With, r.query.MinRevision, r.query.Samples, r.query.Seed = query.With, query.MinRevision, query.Samples, query.Seed
	r.query.Options, r.query.Quantiles, r.query.Deadline = query.Options, query.Quantiles, query.Deadline
	r.query.Above, r.query.Observed, r.query.RowOffset = query.Above, query.Observed, query.RowOffset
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

// readTensorParameters reads the parameters of a tensor, of which only one is ours.
func (r *request) readTensorParameters(c *cursor, ours string, read func(name string) error) error {
	if c.skipNull() {
		return nil
	}
	return c.object(`"parameters"`, func(name string) error {
		if name != ours {
			return r.skipParameter(c, name, []string{ours})
		}
		return read(name)
	})
}

var (
	// hints are what Triton's, KServe's and MLServer's clients send, and mean nothing for the answer.
	hints = []string{"content_type", "headers", "timeout", "priority", "sequence_id", "sequence_start", "sequence_end"}
	// extensions would change what the request or its reply means.
	extensions = []string{"classification", "shared_memory_region", "shared_memory_byte_size", "shared_memory_offset"}
)

// skipParameter passes over one that is not among ours at its place. The protocol leaves
// parameters open, so it is refused only if the answer would then not be the one that was meant.
func (r *request) skipParameter(c *cursor, name string, ours []string) error {
	const mostWarnings = 8
	value, _ := c.next().text()
	meant := slices.IndexFunc(ours, func(own string) bool { return resembles(name, own) })
	switch {
	case name == "content_type" && value == "base64":
		return badRequest("content_type base64 is not read; send the text itself, as content_type str")
	case slices.Contains(hints, name):
	case meant >= 0:
		return unknown("parameter", name, "write "+ours[meant]+", if that is meant")
	case slices.Contains(extensions, name):
		return unknown("parameter", name, "this server lacks that extension, so leave it out")
	case slices.Contains(settings, name):
		return unknown("parameter", name, "put it among the parameters of the request itself")
	case len(r.warnings) < mostWarnings:
		r.warnings = append(r.warnings, fmt.Sprintf("parameter %.40q is unknown, and was ignored", name))
	}
	return nil
}

// resembles reports whether a name looks like a slip for one of ours: a few letters off, or with a part left out or added.
func resembles(name, own string) bool {
	const longest, shortestPart = 64, 4
	name = strings.ToLower(name)
	isPart := min(len(name), len(own)) >= shortestPart && (strings.HasPrefix(own, name) || strings.HasPrefix(name, own) || strings.HasSuffix(own, "_"+name))
	return len(name) <= longest && (isPart || slips(name, own) <= min(2, (len(own)+1)/4))
}

// slips counts the letters to add, drop, change or swap to make a into b, up to 3.
func slips(a, b string) int {
	var count func(a, b string, left int) int
	count = func(a, b string, left int) int {
		for a != "" && b != "" && a[0] == b[0] {
			a, b = a[1:], b[1:]
		}
		if a == "" || b == "" || left == 0 {
			return min(len(a)+len(b), left+1)
		}
		least := min(count(a[1:], b, left-1), count(a, b[1:], left-1), count(a[1:], b[1:], left-1))
		if len(a) > 1 && len(b) > 1 && a[0] == b[1] && a[1] == b[0] {
			least = min(least, count(a[2:], b[2:], left-1))
		}
		return 1 + least
	}
	return count(a, b, 2)
}
