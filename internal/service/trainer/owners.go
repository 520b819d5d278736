package trainer

import (
	"bytes"
	"crypto/sha256"
	"slices"

	"github.com/gpstream/gpstream/internal/cluster/registry"
)

// owners gives each name the ID of a trainer, if any takes it. Trainers that see the same view agree.
// It is rendezvous hashing with bounded loads, so few names move when a trainer or a name comes or goes.
func owners(names []string, trainers []registry.Trainer) map[string]string {
	owner, load := make(map[string]string), make(map[string]int)
	for _, name := range slices.Sorted(slices.Values(names)) {
		willing := slices.DeleteFunc(slices.Clone(trainers), func(t registry.Trainer) bool { return !t.Models.Admits(name) })
		if len(willing) == 0 {
			continue
		}
		rank := func(t registry.Trainer) []byte { return new(sha256.Sum256([]byte(name + " " + t.ID)))[:] }
		slices.SortFunc(willing, func(a, b registry.Trainer) int { return bytes.Compare(rank(a), rank(b)) })
		withinShare := slices.IndexFunc(willing, func(t registry.Trainer) bool { return load[t.ID]*len(trainers) < len(names) })
		owner[name] = willing[max(withinShare, 0)].ID
		load[owner[name]]++
	}
	return owner
}
