package engine

import (
	"errors"
	"fmt"
	"math"
	"sync"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/ggm"
)

// Window holds the experts' means at the most recent rows of DGEA queries. It
// is safe for concurrent use.
type Window struct {
	mu    sync.Mutex
	nodes int
	means []float64 // a ring of rows
	added uint64    // rows, ever
}

// NewWindow returns an empty window for so many rows.
func NewWindow(h *model.Head, rows int) *Window {
	return &Window{nodes: h.Nodes(), means: make([]float64, rows*h.Nodes())}
}

// Add enters a prediction's expert means, if it has any, in place of the oldest.
func (w *Window) Add(p *Prediction) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for at := 0; at < len(p.ExpertMeans); at += w.nodes {
		copy(w.means[w.added*uint64(w.nodes)%uint64(len(w.means)):], p.ExpertMeans[at:][:w.nodes])
		w.added++
	}
}

// Added is the number of rows ever entered.
func (w *Window) Added() uint64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.added
}

// Correlation returns that of the experts' means, as [model.Grouping] holds it.
// An expert whose mean does not move, or any with fewer than two rows, is
// correlated with none.
func (w *Window) Correlation() []float64 {
	w.mu.Lock()
	means := append([]float64(nil), w.means[:min(w.added*uint64(w.nodes), uint64(len(w.means)))]...)
	w.mu.Unlock()

	covariance := mat.NewSymDense(w.nodes, nil)
	if rows := len(means) / w.nodes; rows > 1 {
		stat.CovarianceMatrix(covariance, mat.NewDense(rows, w.nodes, means), nil)
	}
	const still = 1e-20 // a variance that rounding alone could make
	correlation := make([]float64, 0, w.nodes*(w.nodes-1)/2)
	for i := range w.nodes {
		for j := range i {
			r := 0.0
			if a, b := covariance.At(i, i), covariance.At(j, j); a > still && b > still {
				r = math.Round(covariance.At(i, j)/math.Sqrt(a*b)*1e8) / 1e8 // halves the JSON
			}
			correlation = append(correlation, r)
		}
	}
	return correlation
}

// Regroup learns groups from a [Window.Correlation], with the model's default
// settings for DGEA. It may take a second.
func Regroup(h *model.Head, correlation []float64, epoch uint64) (*model.Grouping, error) {
	settings := combine.Options{Rule: combine.DGEA}
	if Grouped(h.Rule.Rule) {
		settings = h.Rule
	}
	settings, err := settings.Resolve(combine.Options{})
	if err != nil {
		return nil, err
	}
	g := &model.Grouping{Epoch: epoch, Groups: settings.Groups, Penalty: settings.Penalty, Correlation: correlation}
	if g.Labels, err = learnLabels(h, correlation, g.Groups, g.Penalty); err != nil {
		return nil, err
	}
	return g, nil
}

// Precision returns DGEA's graph: the graphical lasso on a grouping's correlation.
func Precision(h *model.Head, correlation []float64, penalty float64) (*mat.SymDense, error) {
	nodes := h.Nodes()
	if len(correlation) != nodes*(nodes-1)/2 {
		return nil, errors.New("the correlations do not fit the model's experts")
	}
	s := mat.NewSymDense(nodes, nil)
	for i := range nodes {
		for j := range i {
			s.SetSym(i, j, correlation[i*(i-1)/2+j])
		}
		s.SetSym(i, i, 1)
	}
	return ggm.GraphicalLasso(s, penalty)
}

func learnLabels(h *model.Head, correlation []float64, groups int, penalty float64) ([]int, error) {
	precision, err := Precision(h, correlation, penalty)
	if err != nil {
		return nil, fmt.Errorf("grouping the experts: %w", err)
	}
	return ggm.SpectralClusters(precision, groups)
}

// labelCache remembers the groups learnt for queries that ask for settings
// other than their grouping's.
type labelCache struct {
	mu     sync.Mutex
	learnt map[labelKey]func() ([]int, error)
}

type labelKey struct {
	grouping *model.Grouping
	groups   int
	penalty  float64
}

func (c *labelCache) get(g *model.Grouping, r rule) ([]int, error) {
	if err := g.Validate(r.head); err != nil {
		return nil, err
	}
	if g.Groups == r.Groups && g.Penalty == r.Penalty {
		return g.Labels, nil
	}
	const most = 32
	key := labelKey{g, r.Groups, r.Penalty}
	c.mu.Lock()
	learn := c.learnt[key]
	if learn == nil {
		if c.learnt == nil || len(c.learnt) == most {
			c.learnt = map[labelKey]func() ([]int, error){}
		}
		learn = sync.OnceValues(func() ([]int, error) { return learnLabels(r.head, g.Correlation, r.Groups, r.Penalty) })
		c.learnt[key] = learn
	}
	c.mu.Unlock()
	return learn()
}
