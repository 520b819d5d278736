package engine

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/pkg/combine"
)

// Task asks one shard's experts about some rows.
type Task struct {
	Shard int
	Rule  combine.Options // resolved
	X     []float64       // mapped rows
	// Route lists each row's nearest cells, nearest first: Top of them, or else
	// one if the rule needs the nearest, and none if not. The shard answers for
	// those that it holds, or for all in a joint prediction.
	Route []int32
	// Bundled asks for every cell in the route, of whatever shard. Those of other [Bundles] are −1 there.
	Bundled bool
	Extras  Extras
	// Keys, if not nil, asks for the model's unit at each row's inputs. A key of 0 asks for none.
	Keys []uint64

	// Log, unless it is zero, says which new rows the experts must add to their own. Whoever
	// evaluates the task sets Growth to one that holds them.
	Log    LogSpan
	Growth *Growth
	growth *memberGrowth // that of the shard's member

	// Abandoned, if not nil, is closed when nobody waits for the answer any more.
	// The evaluator then skips what is left of the task, which fails with [ErrAbandoned].
	Abandoned <-chan struct{}
}

// ErrAbandoned is the outcome of a task that nobody waits for.
var ErrAbandoned = errors.New("nobody waits for the task")

// Partial answers a [Task]. Variances are in the rule's space. Mean, Variance,
// Entropy and LogWeight have a column for each output.
//
// The rule's [replyKind] says what an entry is: one expert's answer for one row,
// in order; a row's [combine.Pool]; or a row's prediction.
type Partial struct {
	Mean, Variance []float64
	Entropy        []float64 // for single experts: the drop from the base's
	LogWeight      []float64 // for pools
	Scale          []float64 // for single experts, where the rule calibrates
	Slopes, Draws  []float64 // for single experts, as the task's [Extras] ask
	// The base expert's prediction for each row, where the rule has one.
	BaseMean, BaseVariance []float64
	// Units has [unitValues] for each of the task's keys, which are 0 where the shard has no such unit.
	Units []float64
}

// taskRule is the rule of a task that may have come from another process.
func taskRule(h *model.Head, t *Task) (rule, error) {
	r, err := newRule(h, t.Rule)
	if err != nil {
		return r, err
	}
	return r.with(t.Extras)
}

// taskRows is the number of rows in a task.
func (r *rule) taskRows(t *Task) int { return len(t.X) / r.head.Dims() }

// route returns the nearest cells of one row of a task.
func (r *rule) route(t *Task, row int) []int32 { return t.Route[row*r.routed():][:r.routed()] }

// asks yields the experts that the task's shard evaluates for a row: each one's
// rank among all the row's experts, and its cell. The planner and the evaluator
// both go by it, so a partial needs no labels.
func (r *rule) asks(t *Task, row int) iter.Seq2[int, int] {
	return func(yield func(rank, cell int) bool) {
		shard, route := r.head.Shards[t.Shard], r.route(t, row)
		from, to := shard.First, shard.First+shard.Cells
		if r.Top > 0 {
			from, to = 0, r.Top
		}
		for rank := from; rank < to; rank++ {
			cell := rank
			if r.Top > 0 {
				cell = int(route[rank])
			}
			isBase := r.base == nearestCell && cell == int(route[0])
			if (shard.Holds(cell) || t.Bundled && cell != elsewhere) && !isBase && !yield(rank, cell) {
				return
			}
		}
	}
}

// countAsks is the number of single experts' answers that a task takes.
func (r *rule) countAsks(t *Task) (n int) {
	if t.Bundled {
		for _, cell := range t.Route {
			if cell != elsewhere {
				n++
			}
		}
		return n
	}
	for row := range r.taskRows(t) {
		for range r.asks(t, row) {
			n++
		}
	}
	return n
}

// layout is the lengths of a partial's fields.
type layout struct{ values, entropies, logWeights, scales, bases, slopes, draws int }

// singlesLayout is the layout for answers expert by expert.
func (r *rule) singlesLayout(t *Task) layout {
	asks := r.countAsks(t)
	l := layout{values: asks * r.head.Outputs(), entropies: asks * r.head.Outputs(), slopes: asks * r.slopeValues(), draws: asks * r.extras.Draws}
	if r.calibrated {
		l.scales = asks
	}
	if r.extends() {
		l.bases = r.taskRows(t)
	}
	return l
}

// layout is that of the reply to a task.
func (r *rule) layout(t *Task) layout {
	values := r.taskRows(t) * r.head.Outputs()
	switch {
	case r.reply == jointPrediction:
		return layout{values: values}
	case r.reply == pooledSum && r.extends():
		return layout{values: values, logWeights: values, bases: r.taskRows(t)}
	case r.reply == pooledSum:
		return layout{values: values, logWeights: values}
	}
	return r.singlesLayout(t)
}

func (l layout) allocate() *Partial {
	store := make([]float64, 2*l.values+l.entropies+l.logWeights+l.scales+2*l.bases+l.slopes+l.draws)
	take := func(n int) (part []float64) {
		part, store = store[:n:n], store[n:]
		return part
	}
	return &Partial{
		Mean: take(l.values), Variance: take(l.values), Entropy: take(l.entropies), LogWeight: take(l.logWeights),
		Scale: take(l.scales), BaseMean: take(l.bases), BaseVariance: take(l.bases), Slopes: take(l.slopes), Draws: take(l.draws),
	}
}

// baseOf returns what the experts of a task's row are measured against.
func (r *rule) baseOf(p *Partial, row int) combine.Gaussian {
	if !r.extends() {
		return r.prior()
	}
	return combine.Gaussian{Mean: p.BaseMean[row], Variance: p.BaseVariance[row]}
}

func (p *Partial) gaussian(i int) combine.Gaussian {
	return combine.Gaussian{Mean: p.Mean[i], Variance: p.Variance[i]}
}

func (p *Partial) opinion(i int) combine.Opinion {
	return combine.Opinion{Gaussian: p.gaussian(i), Entropy: p.Entropy[i]}
}

// checkPartial makes sure that a partial can be combined as the answer to a task. Its error says what the answer does.
func (r *rule) checkPartial(t *Task, p *Partial) error {
	if p == nil || len(p.Variance) != len(p.Mean) || len(p.BaseVariance) != len(p.BaseMean) ||
		r.layout(t) != (layout{len(p.Mean), len(p.Entropy), len(p.LogWeight), len(p.Scale), len(p.BaseMean), len(p.Slopes), len(p.Draws)}) ||
		len(p.Units) != len(t.Keys)*unitValues(r.head) {
		return errors.New("does not fit its task")
	}
	leastVariance := math.SmallestNonzeroFloat64
	if r.reply == pooledSum {
		leastVariance = 0 // a pool of no experts
	}
	const huge = math.MaxFloat64
	if !within(p.Mean, -huge) || !within(p.BaseMean, -huge) || !within(p.LogWeight, -huge) || !within(p.Entropy, 0) ||
		!within(p.Variance, leastVariance) || !within(p.BaseVariance, 1/huge) || !within(p.Scale, 1/huge) ||
		!within(p.Slopes, -huge) || !within(p.Draws, -huge) || !soundUnits(r.head, p.Units) {
		return errors.New("has values out of range")
	}
	return nil
}

// within reports whether all values are finite and at least least.
func within(values []float64, least float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return !(v >= least && v <= math.MaxFloat64) })
}

// checkTask makes sure that a task is one that a planner could have made.
func (r *rule) checkTask(t *Task, trainingRows int) error {
	if err := r.checkCost(trainingRows); err != nil {
		return err
	}
	if err := cmp.Or(r.checkShape(t), r.checkValues(t, trainingRows)); err != nil {
		return fmt.Errorf("the task does not fit the model: %w", err)
	}
	return nil
}

// checkShape makes sure that the task's rows and routes can be indexed.
func (r *rule) checkShape(t *Task) error {
	switch rows := r.taskRows(t); {
	case len(t.X) != rows*r.head.Dims():
		return fmt.Errorf("%d values are not whole rows of %d", len(t.X), r.head.Dims())
	case t.Keys != nil && len(t.Keys) != rows:
		return fmt.Errorf("it has %d keys for %d rows", len(t.Keys), rows)
	case len(t.Route) != rows*r.routed():
		return fmt.Errorf("it routes %d rows to %d cells in all, not to %d each", rows, len(t.Route), r.routed())
	}
	return nil
}

func (r *rule) checkValues(t *Task, trainingRows int) error {
	switch rows, most := r.taskRows(t), r.maxRows(trainingRows); {
	case r.Options != t.Rule:
		return fmt.Errorf("its rule %+v is not resolved", t.Rule)
	case t.Bundled && !r.bundles():
		return fmt.Errorf("it is bundled, which rule %s is not", r.Rule)
	case rows > most:
		return fmt.Errorf("it has %d rows, and the limit is %d", rows, most)
	case slices.ContainsFunc(t.Route, func(cell int32) bool {
		return cell < 0 && (!t.Bundled || cell != elsewhere) || int(cell) >= len(r.head.Cells)
	}):
		return fmt.Errorf("it names a cell that is not one of the %d", len(r.head.Cells))
	case slices.ContainsFunc(t.X, func(v float64) bool { return !(math.Abs(v) < 1e50) }):
		return errors.New("it has a value out of range")
	}
	return nil
}
