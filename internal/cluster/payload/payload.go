// Package payload says how much fits in one message of the broker.
package payload

import (
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/pkg/messages"
)

// maxInputs bounds rows × coded inputs. A short query can stand for many more
// numbers than it holds, since a category codes as one input for each level.
const maxInputs = 2 << 20

// Room returns how much of a broker's payload is left after the headers.
func Room(maxPayload int64) int { return int(maxPayload) - 512 }

// Request returns the further outputs that a query asks for.
func Request(q *messages.Query) prediction.Request {
	r := prediction.Request{Quantiles: q.Quantiles, Above: q.Above, Samples: q.Samples, Seed: q.Seed, Observed: q.Observed, RowOffset: q.RowOffset}
	r, _ = prediction.With(r, q.With) // encoding and decoding refuse a bad name
	return r
}

// After returns a query without its first so many rows, such that the rest get the answers that they would have had.
func After(q messages.Query, rows int) messages.Query {
	q.Rows, q.RowOffset = q.Rows[rows:], prediction.After(Request(&q), rows).RowOffset
	return q
}

// MaxRows returns how many rows one query to a model may hold, such that the
// longest result that they could have fits in room bytes. Clients split by it
// and aggregators refuse by it, before any work is done.
func MaxRows(s *schema.Schema, request prediction.Request, encoding messages.Encoding, room int) int {
	number, textByte := 9, 1
	if encoding == messages.JSON {
		number, textByte = len("-0.0000012345678901234567,"), len(`\u003c`)
	}
	const framing = 5           // of one string or list
	room -= min(16<<10, room/8) // names and warnings

	perRow, longest := 0, 0
	for _, class := range s.Classes() {
		room -= framing + textByte*len(class)
		longest = max(longest, len(class))
	}
	for _, o := range prediction.Outputs(s.Shape(), request) {
		switch {
		case o.Numbers != nil:
			perRow += number
		case o.Lists != nil:
			perRow += framing + number*len(o.Columns)
		default:
			perRow += framing + textByte*longest
		}
	}
	return max(1, min(messages.MaxRows, room/perRow, maxInputs/s.Width()))
}

// MaxExamples returns how many labelled rows one message to a model may hold, such that they
// fit in an entry of its log. A message with much text in its levels may have to be shorter.
func MaxExamples(s *schema.Schema, weighted bool, room int) int {
	room -= room / 8 // for the levels and the receipt
	numbers := len(s.Inputs) + 1
	for _, mayHave := range []bool{weighted, s.NoiseSD != nil, s.RowTime != nil} {
		if mayHave {
			numbers++
		}
	}
	return max(1, min(messages.MaxRows, room/(8*numbers), maxInputs/s.Width()))
}
