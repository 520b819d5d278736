package search

import (
	"slices"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/pkg/gp"
)

// candidate is one way to model the table.
type candidate struct {
	scale   finish.Scale
	based   bool      // it has a base
	lines   []int     // if not nil, of just the lines in these inputs
	alone   bool      // there is next to nothing on top of it
	stages  []stage   // of learning a map; none for the plain fit
	stepped bool      // the map's warps are cut into steps
	kernel  gp.Kernel // of the plain fit
	seed    uint64    // is added to the model's, to tell equal members apart
}

// A stage is some steps of learning the map, from where the stage before ended.
type stage struct {
	kernel  gp.Kernel
	steps   int
	network bool
	pace    float64
}

func (c candidate) then(next stage) candidate {
	c.stages = append(slices.Clip(c.stages), next)
	return c
}

func (c candidate) inSteps() candidate {
	c.stepped = true
	return c
}

// leadsTo reports whether another candidate is this one, with any number of further stages.
func (c candidate) leadsTo(other candidate) bool {
	return c.scale == other.scale && c.based == other.based && slices.Equal(c.lines, other.lines) && c.alone == other.alone &&
		c.stepped == other.stepped && c.kernel == other.kernel && c.seed == other.seed &&
		len(c.stages) <= len(other.stages) && slices.Equal(c.stages, other.stages[:len(c.stages)])
}

func (c candidate) equals(other candidate) bool { return c.leadsTo(other) && other.leadsTo(c) }
