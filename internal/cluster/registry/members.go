package registry

import (
	"crypto/rand"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/pkg/messages"
)

// Ref names one version of one model.
type Ref struct {
	Model string `json:"model"`
	catalog.Release
}

// Filter lists the models that a daemon serves. An empty one means all.
type Filter []string

// Admits reports whether the daemon serves the model.
func (f Filter) Admits(model string) bool { return len(f) == 0 || slices.Contains(f, model) }

// Identity tells one daemon from the others.
type Identity struct {
	ID   string `json:"id"`
	Host string `json:"host"`
	PID  int    `json:"pid"`
	// ModelFormat is the latest that it reads. The releases before format 3 do not say.
	ModelFormat int `json:"model_format,omitempty"`
}

// NewIdentity returns an identity that no other run of a daemon has had.
func NewIdentity() Identity {
	host, _ := os.Hostname() // only for people to read
	return Identity{ID: rand.Text()[:12], Host: host, PID: os.Getpid(), ModelFormat: model.Format}
}

// Expert is the heartbeat of an expertd.
type Expert struct {
	Identity
	Models   Filter    `json:"models,omitempty"`
	Fixed    []int     `json:"fixed,omitempty"` // its --shards; without them it takes a share
	Replicas int       `json:"replicas"`
	Leaving  bool      `json:"leaving,omitempty"` // it wants the others to take its shards
	Serving  []Serving `json:"serving,omitempty"`
	Problems []Problem `json:"problems,omitempty"`
}

// Serving lists the shards of a version that an expertd answers for.
type Serving struct {
	Ref
	Held []int `json:"held"`
}

// Aggregator is the heartbeat of an aggregatord.
type Aggregator struct {
	Identity
	Using    []Use     `json:"using,omitempty"`
	Problems []Problem `json:"problems,omitempty"`
	// StoreFull says that its larger writes are refused.
	StoreFull bool `json:"store_full,omitempty"`
}

// Trainer is the heartbeat of a trainer. Those of earlier releases have none.
type Trainer struct {
	Identity
	Models Filter `json:"models,omitempty"`
}

// Use is a version that an aggregatord needs the experts to go on serving.
type Use struct {
	Ref
	Active bool `json:"active,omitempty"` // new queries go to it
}

// View is the models and the live daemons at one moment. It is not changed
// once made.
type View struct {
	Models      map[string]*catalog.Entry // one of a later format has no schema
	Experts     []Expert                  // by ID
	Aggregators []Aggregator              // by ID
	Trainers    []Trainer                 // by ID
	Training    []string                  // the names that a trainer looks after
	Learning    []string                  // and those whose rows an aggregator is taking
}

// Outdated describes the daemons that a name may need, and that are of a release before format 3.
// The first cannot learn. The second cannot pause, notice a restore, or serve what a trainer now makes.
func (v *View) Outdated(name string) (daemons []string) {
	add := func(program string, id Identity) {
		if id.ModelFormat == 0 {
			daemons = append(daemons, fmt.Sprintf("%s on %.64q (pid %d)", program, id.Host, id.PID))
		}
	}
	for _, a := range v.Aggregators {
		add("aggregatord", a.Identity)
	}
	for _, e := range v.Experts {
		if e.Models.Admits(name) {
			add("expertd", e.Identity)
		}
	}
	return daemons
}

// Servers returns the IDs of the experts that serve each shard of ref.
func (v *View) Servers(ref Ref) [][]string {
	servers := make([][]string, ref.Shards)
	for _, expert := range v.Experts {
		for _, serving := range expert.Serving {
			if serving.Ref != ref {
				continue
			}
			for _, shard := range serving.Held {
				if shard >= 0 && shard < ref.Shards {
					servers[shard] = append(servers[shard], expert.ID)
				}
			}
		}
	}
	return servers
}

// Unserved returns the shards of ref that no expert serves.
func (v *View) Unserved(ref Ref) []int {
	var unserved []int
	for shard, servers := range v.Servers(ref) {
		if len(servers) == 0 {
			unserved = append(unserved, shard)
		}
	}
	return unserved
}

// Answers reports whether an aggregator sends a name's queries to a version that is fully served.
func (v *View) Answers(name string) bool {
	return slices.ContainsFunc(v.Answering(name), func(ref Ref) bool { return len(v.Unserved(ref)) == 0 })
}

// Wanted returns the versions that experts should serve: the one that each
// name stands for, and any that an aggregator is still using.
func (v *View) Wanted() []Ref {
	var wanted []Ref
	for _, name := range slices.Sorted(maps.Keys(v.Models)) {
		wanted = append(wanted, Ref{name, v.Models[name].Release})
	}
	for _, aggregator := range v.Aggregators {
		for _, use := range aggregator.Using {
			if use.Valid() && messages.ValidName(use.Model) && !slices.Contains(wanted, use.Ref) {
				wanted = append(wanted, use.Ref)
			}
		}
	}
	return wanted
}
