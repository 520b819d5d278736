package ingest

import (
	"fmt"
	"slices"
	"strconv"
	"sync"

	"github.com/dustin/go-humanize/english"
)

// A ledger knows which of a table's rows were learnt, so that after a fault the user can send just the rest.
type ledger struct {
	mu   sync.Mutex
	read int         // rows of the table
	open []sentBatch // those not wholly learnt, in order
}

type sentBatch struct {
	first, last    int // rows of the table, from 1
	labelled, left int
}

func (b sentBatch) id() string { return strconv.Itoa(b.first) }

// send enters the next rows, of which so many have targets. It returns an id for their messages.
func (l *ledger) send(rows, labelled int) (id string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	b := sentBatch{first: l.read + 1, last: l.read + rows, labelled: labelled, left: labelled}
	l.read += rows
	if labelled > 0 {
		l.open = append(l.open, b)
	}
	return b.id()
}

func (l *ledger) learnt(id string, rows int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	i := slices.IndexFunc(l.open, func(b sentBatch) bool { return b.id() == id })
	l.open[i].left -= rows
	if l.open[i].left == 0 {
		l.open = slices.Delete(l.open, i, i+1)
	}
}

// notLearnt says in a phrase which rows were not.
func (l *ledger) notLearnt() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return english.OxfordWordSeries(append(l.openRows(), fmt.Sprintf("any after row %d", l.read)), "and")
}

// unconfirmed says what became of the rows, if some were sent and have no result.
func (l *ledger) unconfirmed() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.open) == 0 {
		return fmt.Sprintf("not learnt: any after row %d; send only those again", l.read)
	}
	return fmt.Sprintf("rows %d to %d were sent and are not confirmed: they may wait in the queue and be learnt later, so see `gpstream status` "+
		"before you send them again; none after them was sent", l.open[0].first, l.read)
}

func (l *ledger) openRows() (parts []string) {
	for _, b := range l.open {
		switch {
		case b.first == b.last:
			parts = append(parts, fmt.Sprintf("row %d", b.first))
		case b.left < b.labelled:
			parts = append(parts, fmt.Sprintf("%d of rows %d to %d", b.left, b.first, b.last))
		default:
			parts = append(parts, fmt.Sprintf("rows %d to %d", b.first, b.last))
		}
	}
	return parts
}
