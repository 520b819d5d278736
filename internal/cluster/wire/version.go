package wire

import (
	"errors"
	"fmt"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/support/safemsgpack"
)

// Version is that of a request's layout and meaning. It rises only when an
// older expertd would misread the request, since unknown fields are skipped.
// A message without one is of version 1.
//
// An expertd that reads only version 1 may not look at the field at all. So a
// reply gives the latest version that its expertd reads, and the sender trusts
// no answer from one that is behind the request.
type Version uint

// LatestTask is the latest version of a task that this build reads.
const LatestTask Version = 4

// TaskVersion returns the earliest version that can express t. During a rolling
// upgrade, old experts then still answer every task that uses nothing new.
//
// To add a version, raise [LatestTask], and return it here for the tasks that
// need it.
func TaskVersion(t *engine.Task) Version {
	switch {
	case t.Bundled:
		return 4
	case t.Keys != nil:
		return 3
	case t.Log != (engine.LogSpan{}) || t.Extras != (engine.Extras{}):
		return 2
	}
	return 1
}

// Field returns v as a message holds it: version 1 is left out.
func (v Version) Field() Version {
	if v == 1 {
		return 0
	}
	return v
}

// ErrTooNew marks a request that only a later expertd can read.
var ErrTooNew = errors.New("upgrade expertd")

// Check returns an error that wraps [ErrTooNew] if v is later than the version
// that an expertd reads.
func (v Version) Check(reads Version) error {
	reads = max(reads, 1)
	if v <= reads {
		return nil
	}
	return fmt.Errorf("the request is of version %d, and an expertd reads up to version %d; %w", v, reads, ErrTooNew)
}

// PeekVersion reads a message's version and nothing else, since a later version
// may give any other field a new type. It returns 1 if there is none to read.
func PeekVersion(data []byte) Version {
	var header struct {
		Version Version `json:"version"`
	}
	if safemsgpack.Unmarshal(data, &header) != nil {
		return 1
	}
	return max(header.Version, 1)
}
