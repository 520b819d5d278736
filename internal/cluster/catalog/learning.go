package catalog

import "github.com/gpstream/gpstream/pkg/messages"

// Learning is the part of an entry for a name that takes new rows.
type Learning struct {
	Window int  `json:"window,omitempty"` // the latest rows to keep; 0 for all
	Paused bool `json:"paused,omitempty"` // rows wait in their queue, and no trainer publishes
	// Origin is the version of the file that was published, and Start the revision that it stood for.
	Origin string `json:"origin"`
	Start  uint64 `json:"start"`

	Base     Base  `json:"base"`               // of the current version
	Previous *Base `json:"previous,omitempty"` // of the previous one, if that learnt
}

// Base is where a version stands in its name's log.
type Base struct {
	// Lineage names the run of versions that build on each other. A file that is
	// published without the rows learnt so far starts another.
	Lineage  string `json:"lineage"`
	Revision uint64 `json:"revision"`               // the version has the rows up to this one
	Sequence uint64 `json:"sequence,omitempty"`     // of the log's entry that ends there
	Stamp    uint64 `json:"stamp,omitempty,string"` // of that entry
}

// BaseOf returns the base of the current or the previous version, or nil.
func (e *Entry) BaseOf(r Release) *Base {
	switch {
	case e.Learning == nil, !r.Valid():
		return nil
	case r == e.Release:
		return &e.Learning.Base
	case r == e.Previous:
		return e.Learning.Previous
	}
	return nil
}

// CheckLearns refuses new rows, or a revision, for a name that does not learn.
func (e *Entry) CheckLearns() *messages.Error {
	if e.Learning != nil {
		return nil
	}
	return messages.Errorf(messages.BadQuery, "model %s does not learn; publish it with --learn", e.Name)
}
