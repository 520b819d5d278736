package table

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// forEachSize runs read on CSV files of nine inputs and a target. Reading is
// linear if ns/row stays level.
func forEachSize(b *testing.B, read func(b *testing.B, path string)) {
	s := schema.Numbered(9)
	for _, rows := range []int{10_000, 100_000, 1_000_000} {
		b.Run(fmt.Sprint(rows), func(b *testing.B) {
			random := rand.New(rand.NewPCG(1, 2))
			text := []byte(strings.Join(s.Names(), ",") + ",y\n")
			for range rows {
				for range 10 {
					text = append(strconv.AppendFloat(text, random.NormFloat64(), 'f', 6, 64), ',')
				}
				text[len(text)-1] = '\n'
			}
			path := writeFile(b, string(text))
			b.SetBytes(int64(len(text)))
			b.ReportAllocs()
			for b.Loop() {
				read(b, path)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*rows), "ns/row")
		})
	}
}

func BenchmarkReadTraining(b *testing.B) {
	forEachSize(b, func(b *testing.B, path string) { trainFile(b, path, "y") })
}

func BenchmarkReadQueries(b *testing.B) {
	s := schema.Numbered(9)
	forEachSize(b, func(b *testing.B, path string) {
		r, err := Open(path, Options{})
		must(b, err)
		defer r.Close()
		q, err := NewQueries(r, &s, QueryOptions{})
		for err == nil {
			_, err = q.Next(4096)
		}
		if !errors.Is(err, io.EOF) {
			b.Fatal(err)
		}
	})
}
