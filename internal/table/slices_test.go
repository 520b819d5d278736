package table

import (
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
)

// A speltColumn draws a cell, and the value that it stands for: a number, or a level's place.
// Its second row settles how it is spelt, and most of the others cannot.
type speltColumn struct {
	levels []string
	draw   func(row int) (cell string, value float64)
}

// A spelling is one way to save a table.
type spelling struct {
	*rand.Rand
	separator      rune
	decimal, group string
	gap            string
	encoding       encoding.Encoding
	words          []string
	options        Options // which only training is given
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func drawSpelling(r *rand.Rand) spelling {
	s := spelling{Rand: r, separator: pick(r, ',', ';', '\t', '|', '~'), decimal: ".", group: ",", gap: pick(r, "", "NA", "#N/A", "mq", "-999")}
	if r.IntN(2) == 0 {
		s.decimal, s.group = ",", "."
	}
	if s.separator == '~' {
		s.options.Separator = "~"
	}
	if s.gap == "mq" || s.gap == "-999" {
		s.options.MissingWords = []string{s.gap}
	}
	switch s.encoding, s.words = encoding.Nop, []string{"grün", "rot", "très clair"}; r.IntN(5) {
	case 0:
		s.encoding = charmap.Windows1252
	case 1:
		s.encoding = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case 2:
		s.encoding, s.words, s.options.Encoding = charmap.Windows1250, []string{"Plzeň", "Łódź"}, "cp1250"
	case 3:
		s.encoding, s.words, s.options.Encoding = japanese.ShiftJIS, []string{"大阪", "東京"}, "cp932"
	}
	return s
}

func (s spelling) number(thousandths int, grouped bool) string {
	whole := strconv.Itoa(thousandths / 1000)
	for end := len(whole) - 3; grouped && end > 0; end -= 3 {
		whole = whole[:end] + s.group + whole[end:]
	}
	if thousandths%1000 == 0 {
		return whole
	}
	return fmt.Sprintf("%s%s%03d", whole, s.decimal, thousandths%1000)
}

func (s spelling) drawColumn(mayBeWords bool) speltColumn {
	draw := func(row, n, settling int) int {
		if row == 1 {
			return settling
		}
		return s.IntN(n)
	}
	switch kind := s.IntN(10); {
	case kind < 2:
		before, after := pick(s.Rand, "", "$"), ""
		if before == "" {
			after = pick(s.Rand, "", " kg")
		}
		return speltColumn{draw: func(row int) (string, float64) {
			n := draw(row, 200_000, 1_020_000)
			return before + s.number(1000*n, true) + after, float64(n)
		}}
	case kind < 4 || !mayBeWords:
		return speltColumn{draw: func(row int) (string, float64) {
			n := draw(row, 90_000, 125)
			return s.number(n, false), float64(n) / 1000
		}}
	case kind == 4:
		layout := pick(s.Rand, "02/01/2006", "1/2/2006", "02.01.06 15:04", "02 01 2006 15:04", "20060102:1504", "02Jan2006:15:04:05")
		return speltColumn{draw: func(row int) (string, float64) {
			day := time.Date(2021, time.Month(1+s.IntN(12)), 1+draw(row, 12, 20), 0, 0, 0, 0, time.UTC)
			return day.Format(layout), float64(day.Unix())
		}}
	case kind == 5:
		return speltColumn{draw: func(row int) (string, float64) {
			year := 2000 + (row*7)%20
			return fmt.Sprintf("%d-%02d", year, (year+1)%100), float64(year)
		}}
	case kind == 6:
		return speltColumn{draw: func(row int) (string, float64) {
			hours := draw(row, 24, 30)
			return fmt.Sprintf("%d:00:07", hours), float64(3600*hours + 7)
		}}
	}
	levels := pick(s.Rand, s.words, s.words, []string{"AA", "Aa", "aa"}, []string{"4", "6", "rotary"}, []string{"0", "1", "3+"}, []string{"1:10", "1:20", "1:40"},
		[]string{"mean", "median", "Total"}, []string{"K", "kg", "Na"}, []string{"#00ff00", "#ff0000"}, []string{"Note: none", "Seen at the gate by night"})
	return speltColumn{levels, func(row int) (string, float64) { return levels[row%len(levels)], float64(row % len(levels)) }}
}

// code returns the inputs that a value stands for.
func (c speltColumn) code(value float64) []float64 {
	coded := slices.Repeat([]float64{0 * value}, max(1, len(c.levels)))
	if c.levels == nil {
		coded[0] = value
	} else if !math.IsNaN(value) {
		coded[int(value)] = 1
	}
	return coded
}

func (s spelling) save(t testingT, header []string, rows [][]string, columns int) string {
	var text strings.Builder
	w := csv.NewWriter(&text)
	w.Comma, w.UseCRLF = s.separator, s.IntN(2) == 0
	for _, row := range append([][]string{header}, rows...) {
		must(t, w.Write(row[:columns]))
	}
	w.Flush()
	return encoded(t, s.encoding, text.String())
}

func TestASliceOfRowsMeansWhatItDoesInItsFile(t *testing.T) {
	const tables, rows, firstGap = 200, 18, 9
	for seed := range uint64(tables) {
		s := drawSpelling(rand.New(rand.NewPCG(seed, 0)))
		inputs := 1 + s.IntN(4)
		header := pick(s.Rand, []string{"a", "b", "c", "d", "e"}, []string{"2019", "2020", "2021", "2022", "2023"},
			[]string{"mean depth", "mass, dry", s.words[0], "Total", "the result"})[:inputs+1]
		cells, want := make([][]string, rows), make([][]float64, rows)
		for j := range header {
			column := s.drawColumn(j < inputs)
			for i := range rows {
				cell, value := column.draw(i)
				// A row of empty cells is a blank line, so the first column has none.
				if i >= firstGap && j < inputs && (j > 0 || s.gap != "") && s.IntN(4) == 0 {
					cell, value = s.gap, math.NaN()
				}
				if cells[i] = append(cells[i], cell); j < inputs {
					want[i] = append(want[i], column.code(value)...)
				}
			}
		}
		whole := s.save(t, header, cells, len(header))
		trained, err := (&piped{content: whole, options: s.options}).train(TrainingOptions{Target: header[inputs]})
		if err != nil {
			t.Fatalf("seed %d: %v\n%s", seed, err, whole)
		}
		wantValues(t, fmt.Sprintf("seed %d: training on\n%s", seed, whole), trained.X, slices.Concat(want...))
		for _, length := range []int{1, 1, 1, 2, 3, 1 + s.IntN(rows), rows} {
			from := s.IntN(rows - length + 1)
			slice := s.save(t, header, cells[from:][:length], inputs+s.IntN(2))
			batch, err := (&piped{content: slice}).query(&trained.Schema, QueryOptions{})
			if err != nil {
				t.Fatalf("seed %d: %v\n%s", seed, err, slice)
			}
			wantValues(t, fmt.Sprintf("seed %d: asking\n%s", seed, slice), batch.X, slices.Concat(want[from:][:length]...))
		}
	}
}
