package ingest

import "testing"

func TestTheLedgerNamesTheRowsThatWereNotLearnt(t *testing.T) {
	var l ledger
	l.learnt(l.send(10, 9), 9)
	l.send(10, 10)
	l.send(10, 0)
	l.learnt(l.send(10, 10), 4)
	l.learnt(l.send(10, 10), 10)
	l.send(1, 1)
	if got, want := l.notLearnt(), "rows 11 to 20, 6 of rows 31 to 40, row 51, and any after row 51"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
