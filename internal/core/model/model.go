// Package model is one or more trained committees as data, and their file format.
//
// A model is a small [Head], which is all that routing and combining need, and
// [Shard]s of training rows, which only experts need. It holds no
// factorisations: those are built from the rows on first use.
//
// These types are free to change. What is stored has types of its own, in a
// package for each format.
package model

import (
	"cmp"

	"github.com/gpstream/gpstream/internal/core/base"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/inputmap"
	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/gp"
)

// MaxCellRows is the most rows in a cell, with its halo, or in the
// communication set. Any two such sets together still make one exact GP.
const MaxCellRows = gp.MaxRows / 2

// MaxShards is the most shards in a model.
const MaxShards = recipe.MaxShards

// Model is not changed once trained or read.
type Model struct {
	Head   *Head
	Shards []*Shard // member after member

	// As they were read or sealed.
	encodedHead, encodedTable []byte
}

// Head describes a model.
type Head struct {
	// Version identifies the contents, and Format is that of the file. Reading and sealing set them.
	Version string
	Format  int

	Schema schema.Schema
	// TypicalRows stand in for inputs that the model knows nothing of: [inputmap.StandIns] coded rows, or nil.
	TypicalRows []float64
	Scaling     Scaling
	WeightUnit  float64 // the weight that counts as one row, as [observe.Table.WeightUnit] has it

	// Committee is the leader's. [Head.Members] lists it and the followers alike.
	Committee
	Followers []Follower

	Rule       combine.Options // the default
	Classifier *Classifier
	Finish     *finish.Finish // for regression; without one the answers are Gaussian
	Link       *finish.Link   // for a least-squares classifier, from format 2
	// Unevenness, if not nil, gives the logarithm of a factor on a row's variance.
	Unevenness *base.Model

	Summary Summary
	Table   TableInfo
	Recipe  recipe.Options // as they were given, but for the names and the rule
	// GroupInput is the input that rows are held back by, from 1; or 0.
	GroupInput int
	History    History
}

// Committee is what each member has of its own. Its rows, centres and hyperparameters are in the coordinates that Map gives.
type Committee struct {
	Map    inputmap.Map
	Extent inputmap.Extent
	// Base is the experts' prior mean, or for a classifier's leader the log odds that the link pools with the answer. It may be nil.
	Base     *base.Model
	Params   gp.Params
	RowNoise float64         // the usual variance of a row's known error
	Repeats  observe.Repeats // in the units of the observations
	Nugget   float64         // takes their place where the experts keep sums, as [gp.NewInducing] has it

	Cells         []Cell
	Centres       []float64 // a row for each cell
	Communication Rows
	Shards        []ShardInfo
	Grouping      *Grouping // epoch 0; classifiers have none
}

// Rows are observations. The shards' have the same columns as the communication set.
type Rows = observe.Rows

// Cell is the size of one of the disjoint sets that the rows are cut into.
type Cell struct {
	Rows     int
	Shared   int // its first rows, which are in the communication set too
	Halo     int // the nearest rows outside it
	Inducing int // inputs of its sparse expert, or of its summary; a summary has no rows
}

// ShardInfo describes a run of neighbouring cells.
type ShardInfo struct {
	First  int // its first cell
	Cells  int
	Rows   int // those of its cells, and others that their halos need
	SHA256 string
}

// Shard holds what the experts on a run of cells need.
type Shard struct {
	Rows               // cell after cell, then the halos' rows from other shards
	Halos  [][]int32   // for each cell, places in Rows
	Sparse [][]float64 // for each cell, any inducing inputs, and then their variational parameters or their sums
}

// ClassifierKind names a way to train a classifier.
type ClassifierKind string

// The classifiers.
const (
	LeastSquares ClassifierKind = "least-squares"
	SVGP         ClassifierKind = "svgp"
)

// Classifier turns the classes' latent functions into probabilities.
type Classifier struct {
	Kind      ClassifierKind
	Sharpness float64 // γ, for least squares in format 1
}

// MaxNodes is the most nodes in DGEA's graph, whose cost is cubic in them. In a
// model with more cells, neighbouring cells share a node.
const MaxNodes = 128

// Grouping is one epoch of DGEA's groups. The broker stores later epochs under these JSON names.
type Grouping struct {
	Epoch   uint64  `json:"epoch"`
	Groups  int     `json:"groups"`
	Penalty float64 `json:"penalty"`
	Labels  []int   `json:"labels"` // each node's group, for Groups and Penalty
	// Correlation is that of the nodes' means: the rows of the lower triangle,
	// without the diagonal. It serves queries that ask for other settings.
	Correlation []float64 `json:"correlation"`
}

// Dims is the number of columns in a mapped row.
func (c *Committee) Dims() int { return len(c.Params.Lengths) }

// Outputs is the number of latent functions: 1, or one for each class.
func (h *Head) Outputs() int { return len(h.Scaling.TargetCentres) }

// Rows is the number of observations: the training rows, with those of equal inputs counted as one.
func (h *Head) Rows() (n int) {
	for _, c := range h.Cells {
		n += c.Rows
	}
	return n
}

// TableRows counts the training rows with every repeat, as far as the head tells.
func (h *Head) TableRows() int { return cmp.Or(h.Summary.TableRows, h.Rows()) }

// KeptRows counts those in the model's table.
func (h *Head) KeptRows() int { return h.TableRows() - h.History.Summed }

// Noise is the variance of a new observation about the function.
func (h *Head) Noise() float64 {
	split := h.Split()
	return h.Params.Noise + split.Evidence*split.Within + h.RowNoise
}

// CellSize is that which the cells were cut to.
func (h *Head) CellSize() int { return min(max(h.Summary.CellSize, 1), recipe.MaxCellSize) }

// Smooth reports whether the default rule's answers have no steps. Those of format 1 keep theirs.
func (h *Head) Smooth() bool { return h.Format >= 2 }

// Sparse reports whether the experts are sparse variational ones.
func (h *Head) Sparse() bool { return h.Classifier != nil && h.Classifier.Kind == SVGP }

// Summarises reports whether the experts keep sums on inducing inputs, in place of their rows.
func (h *Head) Summarises() bool { return len(h.Cells) > 0 && h.Cells[0].Inducing > 0 && !h.Sparse() }

// Nodes is the number of nodes in DGEA's graph.
func (h *Head) Nodes() int { return min(len(h.Cells), MaxNodes) }

// NodeOf returns the node that a cell belongs to.
func (h *Head) NodeOf(cell int) int { return cell * h.Nodes() / len(h.Cells) }

// CellOf returns the first cell of a node, whose means stand for the node's.
func (h *Head) CellOf(node int) int { return (node*len(h.Cells) + h.Nodes() - 1) / h.Nodes() }
