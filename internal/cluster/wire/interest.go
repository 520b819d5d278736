package wire

import (
	"strconv"
	"strings"

	"github.com/gpstream/gpstream/pkg/messages"
)

// Interest is an aggregator's answer to a Working note, as plain text.
type Interest string

// The answers. An aggregator of the first release gives neither.
const (
	Wanted    Interest = "wanted"    // a query still waits for the task
	Abandoned Interest = "abandoned" // none ever will
)

// The only subjects that aggregators may publish to and experts subscribe to
// are those of shards. These have an expert's id in the place of the version,
// which is longer, so they are no shard's.
const interestPrefix = "gp.shard._."

// InterestSubjects matches every answer to one expert's notes.
func InterestSubjects(expert string) string { return interestPrefix + expert + ".*" }

// InterestSubject is the reply subject of the notes about one task. The expert
// numbers the tasks that it takes.
func InterestSubject(expert string, number uint64) string {
	return interestPrefix + expert + "." + strconv.FormatUint(number, 10)
}

// ParseInterestSubject returns the number in an [InterestSubject], and false
// for any other subject.
func ParseInterestSubject(subject string) (number uint64, ok bool) {
	rest, ok := strings.CutPrefix(subject, interestPrefix)
	if !ok {
		return 0, false
	}
	expert, text, _ := strings.Cut(rest, ".")
	number, err := strconv.ParseUint(text, 10, 64)
	return number, err == nil && messages.ValidName(expert) && subject == InterestSubject(expert, number)
}
