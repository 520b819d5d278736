package catalog

import (
	"cmp"
	"slices"
	"time"
)

// How many of a name's versions stay in the store.
const (
	DefaultVersions = 3
	MaxVersions     = 20
)

// The limits keep an entry small, since every client reads it.
const (
	mostEvents = 50
	// MaxForgettings is the most ranges that a name can forget.
	MaxForgettings = 1000
)

// Past is what has been done to a name, the earliest first.
type Past struct {
	Versions  int          `json:"versions,omitempty"` // to keep; 0 for the default
	Events    []Event      `json:"events,omitempty"`
	Forgotten []Forgetting `json:"forgotten,omitempty"`
}

// Kind says what an [Event] was. Entries store these names, and gpstream history prints them.
type Kind string

// The kinds of event. All but the last two make a version.
const (
	Published  Kind = "published"
	Learnt     Kind = "learnt"  // a trainer took in the log's rows
	Trained    Kind = "trained" // and kept a new fit
	RolledBack Kind = "rolled back"
	Forgot     Kind = "forgot"
	Paused     Kind = "paused"
	Resumed    Kind = "resumed"
)

// Event is one change to a name.
type Event struct {
	Time     time.Time `json:"time,omitzero"`
	Kind     Kind      `json:"event"`
	By       string    `json:"by,omitempty"`
	Why      string    `json:"why,omitempty"`
	Revision uint64    `json:"revision,omitempty"`

	// These are for a version. Fit is the first version that had its map and hyperparameters.
	Release
	Fit  string `json:"fit,omitempty"`
	Rows int    `json:"rows,omitempty"`
	// RMSE, or for a classifier NLPD, is that of its held-back rows.
	RMSE *float64 `json:"rmse,omitempty"`
	NLPD *float64 `json:"nlpd,omitempty"`
}

// Forgetting is a range of revisions whose rows no later version may have.
type Forgetting struct {
	Lineage string `json:"lineage"`
	From    uint64 `json:"from"`
	To      uint64 `json:"to"`
	// At is when, in nanoseconds. It rises from one to the next, whatever the clocks say.
	At int64 `json:"at"`
	// Revision is one from which no answer reflects the rows. It is 0 until the daemons have changed over.
	Revision uint64 `json:"revision,omitempty"`
}

// History returns the entry's events. The releases before these were kept left only their last two versions.
func (e *Entry) History() []Event {
	events := slices.Clone(e.Past.Events)
	for _, r := range []Release{e.Previous, e.Release} {
		if r.Valid() && !slices.ContainsFunc(events, func(event Event) bool { return event.Release == r }) {
			event := Event{Kind: Published, By: "an earlier release", Release: r, Fit: r.Version}
			if base := e.BaseOf(r); base != nil {
				event.Revision = base.Revision
			}
			events = append(events, event)
		}
	}
	return events
}

// Versions returns the last event of each version, the latest first. So the first is the one that the name stands for.
func (e *Entry) Versions() (versions []Event) {
	for _, event := range slices.Backward(e.History()) {
		if event.Valid() && !slices.ContainsFunc(versions, func(later Event) bool { return later.Release == event.Release }) {
			versions = append(versions, event)
		}
	}
	return versions
}

// Retained returns the versions to keep in the store, the most needed first: the present one, the one before it, the
// last of each earlier fit, and the first of the present fit, which is the least likely to have seen a bad row.
func (e *Entry) Retained() (kept []string) {
	versions := e.Versions()
	wanted, fits := []string{e.Version, e.Previous.Version}, []string{versions[0].Fit}
	for _, v := range versions {
		if !slices.Contains(fits, v.Fit) {
			wanted, fits = append(wanted, v.Version), append(fits, v.Fit)
		}
	}
	wanted = append(wanted, versions[0].Fit)
	for _, v := range versions {
		wanted = append(wanted, v.Version)
	}
	for _, version := range wanted {
		if version != "" && !slices.Contains(kept, version) {
			kept = append(kept, version)
		}
	}
	return kept
}

// Keeps is how many versions stay in the store.
func (p Past) Keeps() int { return cmp.Or(p.Versions, DefaultVersions) }

// Record adds an event. Beyond the limit it drops the oldest that no stored version needs, a trainer's routine ones first.
func (e *Entry) Record(event Event, stored []string) {
	events := append(slices.Clone(e.Past.Events), event)
	isSpare := func(old Event) bool { return !slices.Contains(stored, old.Version) }
	for len(events) > mostEvents {
		older := events[:mostEvents/2]
		i := slices.IndexFunc(older, func(old Event) bool { return old.Kind == Learnt && isSpare(old) })
		if i < 0 {
			i = max(slices.IndexFunc(older, isSpare), 0)
		}
		events = slices.Delete(events, i, i+1)
	}
	e.Past.Events = events
}
