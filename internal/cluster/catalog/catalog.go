// Package catalog defines the entry that points a model's name at a version.
//
// The entry carries the model's schema, so a client learns what to send with
// one read, without access to the training rows, and while the daemons are down.
package catalog

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/pkg/messages"
)

// Bucket is the key-value bucket of entries, keyed by name.
const Bucket = "GP_MODELS"

// format changes only when an older program would misread an entry.
const format = 1

// Release is one version of a model.
type Release struct {
	Version string `json:"version,omitempty"`
	Shards  int    `json:"shards,omitempty"`
}

// Entry is what a name stands for.
type Entry struct {
	Format int    `json:"format"`
	Name   string `json:"name"`
	Release
	// Previous is what the name stood for before. While it stays in the store, it
	// serves if the current version turns out to be damaged.
	Previous Release       `json:"previous,omitzero"`
	Schema   schema.Schema `json:"schema"`
	// Finished says that the version has a finish, so that its intervals are not Gaussian.
	Finished bool `json:"finished,omitempty"`
	// Learning is nil unless the name takes new rows.
	Learning *Learning `json:"learning,omitempty"`
	Past     Past      `json:"past,omitzero"`
}

// Encode returns e as it is stored.
func (e Entry) Encode() ([]byte, error) {
	e.Format = format
	return json.Marshal(e)
}

// Decode reads the entry stored under name.
func Decode(name string, data []byte) (*Entry, error) {
	var e Entry
	err := json.Unmarshal(data, &e)
	switch {
	case e.Format > format:
		return nil, fmt.Errorf("model %s was published in format %d, and this program reads %d; upgrade it", name, e.Format, format)
	case err != nil:
	case e.Name != name:
		err = fmt.Errorf("it is for %.64q", e.Name)
	case !e.hasUsableVersions():
		err = errors.New("it names no usable version")
	default:
		err = e.Schema.Validate()
	}
	if err != nil {
		return nil, fmt.Errorf("the entry of model %s is damaged (%w); publish the model again", name, err)
	}
	return &e, nil
}

// DecodeVersions is [Decode] for programs that do not need the schema. It also
// reads an entry of a later format, as far as its versions: every format keeps
// those fields, and a head is checked against them on loading. So a daemon that
// is too old for a model can still find the previous version.
func DecodeVersions(name string, data []byte) (*Entry, error) {
	entry, err := Decode(name, data)
	if err == nil {
		return entry, nil
	}
	var later struct {
		Entry
		Schema json.RawMessage `json:"schema"` // hides the entry's own
	}
	if json.Unmarshal(data, &later) != nil || later.Format <= format || later.Name != name || !later.hasUsableVersions() {
		return nil, err
	}
	return &later.Entry, nil
}

func (e *Entry) hasUsableVersions() bool {
	return e.Valid() && (e.Previous == Release{} || e.Previous.Valid())
}

// Valid reports whether r is safe to build subjects from and to allocate for.
func (r Release) Valid() bool {
	const maxShards = 1 << 16 // far above any model
	return messages.ValidName(r.Version) && r.Shards > 0 && r.Shards <= maxShards
}

// CheckName refuses a name that no model can have.
func CheckName(name string) *messages.Error {
	if messages.ValidName(name) {
		return nil
	}
	return messages.Errorf(messages.UnknownModel, "%.64q cannot be a model's name; use 1 to 64 letters, digits, _ and -", name)
}

// Unknown is the error for a name that stands for nothing.
func Unknown(name string) *messages.Error {
	if err := CheckName(name); err != nil {
		return err
	}
	return messages.Errorf(messages.UnknownModel, "no model is published as %s; `gpstream status` lists those that are", name)
}
