package partition

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func draw(n, dims int, value func(*rand.Rand) float64) Points {
	rng, p := rand.New(rand.NewPCG(uint64(n), 1)), Points{Values: make([]float64, n*dims), Dims: dims}
	for i := range p.Values {
		p.Values[i] = value(rng)
	}
	return p
}

func onGrid(rng *rand.Rand) float64 { return float64(rng.IntN(3)) }

// byDistance sorts rows by brute force, the lowest first among equals.
func byDistance(p Points, rows []int32, to []float64) []int32 {
	r2, order, gap := make([]float64, len(rows)), make([]int, len(rows)), make([]float64, p.Dims)
	for i, row := range rows {
		floats.SubTo(gap, p.Row(int(row)), to)
		r2[i] = floats.Dot(gap, gap)
	}
	floats.ArgsortStable(r2, order)
	sorted := make([]int32, len(rows))
	for i, at := range order {
		sorted[i] = rows[at]
	}
	return sorted
}

func TestIndexMatchesBruteForce(t *testing.T) {
	for _, value := range []func(*rand.Rand) float64{(*rand.Rand).NormFloat64, onGrid} {
		for _, n := range []int{5, 65, 203, 700} {
			p, queries := draw(n, 4, value), draw(50, 4, value)
			for _, k := range []int{1, 3, 5} { // by a scan, and by the tree
				got := NewIndex(p).Nearest(queries, k)
				for q := range queries.Len() {
					if want := byDistance(p, sequence(n), queries.Row(q))[:k]; !slices.Equal(got[k*q:][:k], want) {
						t.Fatalf("%d points, query %d: got %v, want %v", n, q, got[k*q:][:k], want)
					}
				}
			}
		}
	}
}

func TestCellsCoverTheRowsWithinTheSizeLimit(t *testing.T) {
	const n, size = 6000, 40
	for name, value := range map[string]func(*rand.Rand) float64{
		"normal":      (*rand.Rand).NormFloat64,
		"few values":  onGrid,
		"one value":   func(*rand.Rand) float64 { return 1 },
		"heavy tails": func(rng *rand.Rand) float64 { return math.Exp(8 * rng.NormFloat64()) },
	} {
		cells := Cells(draw(n, 2, value), Count(n, size), size, 1)
		for _, cell := range cells {
			if len(cell) == 0 || len(cell) > 2*size || !slices.IsSorted(cell) {
				t.Fatalf("%s: a cell is %v", name, cell)
			}
		}
		if all := slices.Sorted(slices.Values(slices.Concat(cells...))); !slices.Equal(all, sequence(n)) || len(cells) > 4*n/size {
			t.Errorf("%s: %d cells hold %d rows", name, len(cells), len(all))
		}
	}
}

func TestCellsAreCompact(t *testing.T) {
	p := draw(20_000, 2, (*rand.Rand).Float64)
	cells := Cells(p, 200, 100, 1)
	centres, spread := p.Centres(cells), 0.0
	for c, cell := range cells {
		for _, row := range cell {
			spread += math.Pow(floats.Distance(p.Row(int(row)), centres.Row(c), 2), 2) / float64(p.Len())
		}
	}
	// Regular hexagons, which are the best possible, give 0.1604 times a cell's area.
	if got := spread * float64(len(cells)); got > 0.1604*1.1 {
		t.Errorf("the mean squared distance to a centre is %.4f of a cell's area", got)
	}
}

func TestAHaloIsTheNearestRowsOutsideItsCell(t *testing.T) {
	p := draw(3000, 3, (*rand.Rand).NormFloat64)
	cells := Cells(p, 30, 100, 1)
	centres := p.Centres(cells)
	for c, halo := range Halos(p, cells, 200) {
		outside := slices.DeleteFunc(sequence(p.Len()), func(row int32) bool { return slices.Contains(cells[c], row) })
		if want := byDistance(p, outside, centres.Row(c))[:200-len(cells[c])]; !slices.Equal(halo, want) {
			t.Fatalf("cell %d: got %v, want %v", c, halo, want)
		}
	}
}

func TestLeavesAreEvenAndClose(t *testing.T) {
	const rows, size = 10_001, 100
	rng, p := rand.New(rand.NewPCG(1, 2)), Points{Values: make([]float64, 2*rows), Dims: 2}
	for i := range p.Values {
		p.Values[i] = rng.Float64()
	}
	leaves := Leaves(p, size, 1)
	centres, scatter := p.Centres(leaves), 0.0
	for l, leaf := range leaves {
		if len(leaf) > size || len(leaf) < size-1 {
			t.Fatalf("a leaf has %d rows", len(leaf))
		}
		for _, row := range leaf {
			scatter += math.Pow(floats.Distance(p.Row(int(row)), centres.Row(l), 2), 2) / rows
		}
	}
	// A hundred squares would give a mean squared distance of 0.01/6.
	if all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(leaves...)))); len(all) != rows || scatter > 2*0.01/6 {
		t.Errorf("%d rows, at a mean squared distance of %g from their centres", len(all), scatter)
	}
}
