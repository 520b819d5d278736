// Package spans writes rising numbers for people to read, as 1-500, 511 and 600-650.
package spans

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize/english"
)

// List is some runs of numbers, in order.
type List []span

type span struct{ first, last uint64 }

// Of returns the runs among some rising numbers.
func Of[N int | uint64](numbers []N) (l List) {
	for _, n := range numbers {
		l.Add(uint64(n), uint64(n))
	}
	return l
}

// Add appends a run, or lengthens the last one.
func (l *List) Add(first, last uint64) {
	if n := len(*l); n > 0 && (*l)[n-1].last+1 == first {
		(*l)[n-1].last = last
	} else {
		*l = append(*l, span{first, last})
	}
}

func (l List) texts() (texts []string) {
	for _, s := range l {
		if s.first == s.last {
			texts = append(texts, strconv.FormatUint(s.first, 10))
		} else {
			texts = append(texts, fmt.Sprintf("%d-%d", s.first, s.last))
		}
	}
	return texts
}

// Compact names every run, as 0-3,7.
func (l List) Compact() string { return strings.Join(l.texts(), ",") }

// String names the first few runs, and says where the others end.
func (l List) String() string {
	const most = 8
	texts := l[:min(len(l), most)].texts()
	if len(l) > most {
		texts = append(texts, fmt.Sprintf("others up to %d", l[len(l)-1].last))
	}
	return english.WordSeries(texts, "and")
}
