package observe

import (
	"slices"

	"github.com/gpstream/gpstream/internal/core/inputmap"
)

// Units are some of a table's rows, gathered by their inputs. Their order is that of each one's
// first row, so if the rows were shuffled, any run of units is a random sample. The zero value has none.
type Units struct {
	Table *Table
	// Outliers are the rows that a robust fit gives little weight to.
	Outliers map[int32]Outlier
	// Misplaced is nil, or has for each of the table's rows a further variance in the experts'
	// units, for inputs that the map knows nothing of.
	Misplaced []float64

	weightUnit  float64
	members     []int32 // rows, unit after unit
	spans       []span  // of the members
	groupsApart bool    // some rows have equal inputs, and are in different units for their groups
}

type span struct{ from, to int32 }

// Outlier is a target that the other rows do not bear out.
type Outlier struct {
	Expected float64 // in the table's units
	Size     float64 // of the error, in robust sds of such errors
}

// An error counts for less from DoubtfulSize on, and is wild from WildSize on. A normal one passes that once in 150,000.
const (
	DoubtfulSize = 3
	WildSize     = 4.5
)

// Singly makes each row a unit of its own, in the given order. A row of the given weight counts as one.
func Singly(t *Table, order []int32, weightUnit float64) Units {
	u := Units{Table: t, weightUnit: weightUnit, members: order, spans: make([]span, len(order))}
	for i := range u.spans {
		u.spans[i] = span{int32(i), int32(i + 1)}
	}
	return u
}

// Gathered joins the units whose inputs are equal, or differ only by rounding. Those of different groups stay apart.
func (u Units) Gathered() Units {
	t := u.Table
	type identity struct {
		key   uint64 // a collision among 63 bits would only average two rows
		group float64
	}
	first, seen, groupOf := make([]int32, len(t.Y)), make(map[identity]int32, u.Len()), map[uint64]float64{}
	for _, row := range u.members {
		id := identity{key: Key(t.Inputs(row))}
		if t.Groups != nil {
			id.group = t.Groups[row]
			earlier, found := groupOf[id.key]
			groupOf[id.key], u.groupsApart = id.group, u.groupsApart || found && earlier != id.group
		}
		if _, found := seen[id]; !found {
			seen[id] = row
		}
		first[row] = seen[id]
	}
	joinNearTwins(t, u.members, first)
	return u.regrouped(first)
}

// regrouped makes a unit of the rows that name the same row.
func (u Units) regrouped(named []int32) Units {
	unitOf, sizes := slices.Repeat([]int32{-1}, len(named)), []int32(nil)
	for _, row := range u.members {
		if unitOf[named[row]] < 0 {
			unitOf[named[row]], sizes = int32(len(sizes)), append(sizes, 0)
		}
		sizes[unitOf[named[row]]]++
	}
	spans, members, next := make([]span, len(sizes)), make([]int32, len(u.members)), int32(0)
	for i, size := range sizes {
		spans[i], next = span{next, next}, next+size
	}
	for _, row := range u.members {
		s := &spans[unitOf[named[row]]]
		members[s.to] = row
		s.to++
	}
	u.members, u.spans = members, spans
	return u
}

// Len is the number of units.
func (u Units) Len() int { return len(u.spans) }

// Rows returns those of unit i, not a copy.
func (u Units) Rows(i int) []int32 { return u.members[u.spans[i].from:u.spans[i].to] }

// RowCount is the number of rows in all the units.
func (u Units) RowCount() (n int) {
	for _, s := range u.spans {
		n += int(s.to - s.from)
	}
	return n
}

// Pick returns the units with the given indexes.
func (u Units) Pick(indexes []int32) Units {
	spans := make([]span, len(indexes))
	for k, i := range indexes {
		spans[k] = u.spans[i]
	}
	u.spans = spans
	return u
}

// First returns the first n units, or all if there are no more.
func (u Units) First(n int) Units {
	u.spans = u.spans[:min(n, len(u.spans))]
	return u
}

// Tame returns the units without their wild rows. One that has no other is left out.
func (u Units) Tame() Units {
	if len(u.Outliers) == 0 {
		return u
	}
	tame := u
	tame.members, tame.spans = nil, nil
	for i := range u.Len() {
		from := int32(len(tame.members))
		for _, row := range u.Rows(i) {
			if u.Outliers[row].Size <= WildSize {
				tame.members = append(tame.members, row)
			}
		}
		if to := int32(len(tame.members)); to > from {
			tame.spans = append(tame.spans, span{from, to})
		}
	}
	return tame
}

// Weight is how much a row counts, beside a usual one.
func (u Units) Weight(row int32) float64 {
	const widestRatio = 1e12 // beyond it, rounding decides anyway
	return min(max(u.Table.weight(row)/u.weightUnit, 1/widestRatio), widestRatio)
}

// Targets returns those of every row, as the table has them, with their weights.
func (u Units) Targets() (y, weights []float64) {
	for i := range u.Len() {
		for _, row := range u.Rows(i) {
			y, weights = append(y, u.Table.Y[row]), append(weights, u.Weight(row))
		}
	}
	return y, weights
}

// Inputs returns the coded row of unit i, not a copy.
func (u Units) Inputs(i int) []float64 { return u.Table.Inputs(u.members[u.spans[i].from]) }

// Coded returns a coded row for each unit.
func (u Units) Coded() []float64 {
	x := make([]float64, 0, u.Len()*u.Table.Schema.Width())
	for i := range u.Len() {
		x = append(x, u.Inputs(i)...)
	}
	return x
}

// Groups returns the group of each unit, or nil if the table has none.
func (u Units) Groups() (groups []float64) {
	for i := 0; i < u.Len() && u.Table.Groups != nil; i++ {
		groups = append(groups, u.Table.Groups[u.Rows(i)[0]])
	}
	return groups
}

// Survey returns the units' inputs, for choosing features.
func (u Units) Survey(periods []float64) inputmap.Table {
	order := make([]int, u.Len())
	for i := range order {
		order[i] = int(u.Rows(i)[0])
	}
	return inputmap.Table{Schema: &u.Table.Schema, X: u.Table.X, Order: order, Periods: periods}
}

// key is that by which a query finds unit i. A query names no group, so it finds none of the units that groups keep apart.
func (u Units) key(i int) uint64 {
	if u.groupsApart {
		return mix(Key(u.Inputs(i)), u.Table.Groups[u.Rows(i)[0]]) | 1
	}
	return Key(u.Inputs(i))
}
