package trainer

import (
	"fmt"
	"testing"

	"github.com/gpstream/gpstream/internal/cluster/registry"
)

func TestNamesAreSharedEvenlyAndFewMove(t *testing.T) {
	var names []string
	for i := range 120 {
		names = append(names, fmt.Sprint("m", i))
	}
	trainer := func(id string, models ...string) registry.Trainer {
		return registry.Trainer{Identity: registry.Identity{ID: id}, Models: models}
	}
	three := []registry.Trainer{trainer("a"), trainer("b"), trainer("c")}
	before, after := owners(names, three), owners(names, append(three, trainer("d")))
	load, moved := make(map[string]int), 0
	for name, id := range after {
		if load[id]++; before[name] != id {
			moved++
		}
	}
	if fmt.Sprint(load) != "map[a:30 b:30 c:30 d:30]" || moved > 45 { // 30 must
		t.Errorf("the loads are %v, and %d names moved", load, moved)
	}
	if got := owners([]string{"x", "y", "z"}, []registry.Trainer{trainer("a", "x", "y"), trainer("b", "w"), trainer("c", "w")}); fmt.Sprint(got) != "map[x:a y:a]" {
		t.Errorf("with filters, the owners are %v", got)
	}
}
