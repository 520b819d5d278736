// Package rowlog keeps the rows that a name has learnt since its version was built.
//
// Each entry is written only if the one before it is still the last. So whoever
// writes, and however often they try, the log is one chain with no row twice. The
// last entry is never removed, and carries the revision on.
package rowlog

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/internal/cluster/pull"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/support/share"
)

// Stream holds the logs of all names.
const Stream = "GP_LOG"

// Subject is that of a name's entries.
func Subject(model string) string { return "gp.log." + model }

const apiTimeout = 5 * time.Second

// Log is one name's. It is safe for concurrent use.
type Log struct {
	link    *pull.Link
	js      jetstream.JetStream
	subject string
}

// New returns the log of a name, which need not have entries.
func New(link *pull.Link, model string) *Log { return &Log{link, link.JetStream(), Subject(model)} }

// Last returns the last entry, as the stream's leader has it. It is zero if there is none.
func (l *Log) Last(ctx context.Context) (Entry, error) {
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	stream, err := l.js.Stream(ctx, Stream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return Entry{}, nil
	}
	if err != nil {
		return Entry{}, err
	}
	m, err := stream.GetLastMsgForSubject(ctx, l.subject)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return Entry{}, nil
	}
	if err != nil {
		return Entry{}, err
	}
	return decodeEntry(m.Header, m.Data, m.Sequence)
}

// Why an entry was not appended.
var (
	ErrMoved = errors.New("another entry was written first")
	ErrFull  = errors.New("the log is full, or the name has its share of it; start gpstream trainer, which trims it, or raise --log-size")
)

// Append writes e if last is still the last entry, and returns it as it is stored.
// After any error but the two above, it may have been written.
func (l *Log) Append(ctx context.Context, last Mark, e Entry) (Entry, error) {
	e.First, e.Rows, e.Nonce = last.Sequence == 0, e.Labelled.Len(), rand.Text()[:8]
	m, err := e.encode(l.subject)
	if err == nil {
		e.Written = last.Written + uint64(m.Size())
		err = e.putMark(m)
	}
	if err != nil {
		return e, err
	}
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	ack, err := l.js.PublishMsg(ctx, m, jetstream.WithExpectLastSequencePerSubject(last.Sequence))
	const conflictInCluster = 10164
	refusal, refused := errors.AsType[*jetstream.APIError](err)
	switch {
	case natsreq.IsFull(err):
		return e, fmt.Errorf("%w (%w)", ErrFull, err)
	case refused && (refusal.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence || refusal.ErrorCode == conflictInCluster):
		return e, ErrMoved
	}
	if err == nil {
		e.Sequence, e.Stamp = ack.Sequence, stampOf(m.Header)
	}
	return e, err
}

// Marks passes on the last entry's mark, which is zero if there is none, and then each later one's. It returns at the first fault.
func (l *Log) Marks(ctx context.Context, each func(Mark)) error {
	last, err := l.Last(ctx)
	if err != nil {
		return err
	}
	each(last.Mark)
	return l.link.Tail(ctx, pull.Span{Stream: Stream, Subject: l.subject, After: last.Sequence, HeadersOnly: true}, func(m pull.Stored) error {
		mark, err := decodeMark(m.Header, m.Sequence)
		if err == nil {
			each(mark)
		}
		return err
	})
}

// ErrTrimmed reports that the log no longer goes back to a version.
var ErrTrimmed = errors.New("the log has been trimmed past this version")

// Read passes on the rows after a base, entry by entry, and waits for more. Each comes with its mark. An entry
// of another lineage comes without its rows. Read returns at the first fault, or when each returns [pull.ErrDone].
func (l *Log) Read(ctx context.Context, base catalog.Base, s *schema.Schema, each func(labelled.Rows, Mark) error) error {
	revision := base.Revision
	return l.link.Tail(ctx, pull.Span{Stream: Stream, Subject: l.subject}, func(m pull.Stored) error {
		mark, err := decodeMark(m.Header, m.Sequence)
		switch {
		case err != nil || mark.Revision <= revision:
			return err
		case mark.Revision-uint64(mark.Rows) > revision && !mark.First:
			return ErrTrimmed
		}
		var e Entry
		if mark.Lineage == base.Lineage {
			if e, err = decodeEntry(m.Header, m.Data, m.Sequence); err != nil {
				return err
			}
			if err := e.Labelled.Fit(s); err != nil {
				return fmt.Errorf("%w: %w", err, damaged(m.Sequence))
			}
		}
		e.Labelled, revision = e.Labelled.Latest(int(min(mark.Revision-revision, uint64(mark.Rows)))), mark.Revision
		return each(e.Labelled.UpTo(mark.Revision), mark)
	})
}

// ErrRewritten reports that the broker's log is not the one that was read.
var ErrRewritten = fmt.Errorf("the broker's log of learnt rows has changed its past, as after a restore (%w)", pull.ErrInterrupted)

// Check returns [ErrRewritten] unless the log still has the entry that a base ends with.
func (l *Log) Check(ctx context.Context, base catalog.Base) error {
	if base.Stamp == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	var m *jetstream.RawStreamMsg
	stream, err := l.js.Stream(ctx, Stream)
	if err == nil {
		m, err = stream.GetMsg(ctx, base.Sequence)
	}
	if errors.Is(err, jetstream.ErrMsgNotFound) || err == nil && stampOf(m.Header) != base.Stamp {
		return ErrRewritten
	}
	return err
}

// Skip raises the revision, to above a least one, and learns nothing. It returns the new revision.
//
// The entry has a blank row of no lineage, which the readers of every release pass over. The live score starts again after it.
func (l *Log) Skip(ctx context.Context, least uint64) (uint64, error) {
	for {
		last, err := l.Last(ctx)
		if err != nil {
			return 0, err
		}
		blank := Entry{Mark: Mark{Revision: max(last.Revision, least) + 1}, Ledger: last.Ledger, Labelled: labelled.Rows{Targets: []float64{0}}}
		if _, err := l.Append(ctx, last.Mark, blank); !errors.Is(err, ErrMoved) {
			return blank.Revision, err
		}
	}
}

// Trim removes the entries before the one that a base ends with.
func (l *Log) Trim(ctx context.Context, base catalog.Base) error {
	if base.Sequence == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	stream, err := l.js.Stream(ctx, Stream)
	if err != nil {
		return err
	}
	// In a stream that was made again, the sequence stands for another entry.
	m, err := stream.GetMsg(ctx, base.Sequence)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	if mark, err := decodeMark(m.Header, m.Sequence); err != nil || m.Subject != l.subject || mark.Revision > base.Revision {
		return err
	}
	return stream.Purge(ctx, jetstream.WithPurgeSubject(l.subject), jetstream.WithPurgeSequence(base.Sequence))
}

// Empty removes every row. It leaves an entry without any, so that the revision never goes back.
func (l *Log) Empty(ctx context.Context) error {
	for {
		last, err := l.Last(ctx)
		if err != nil || last.Sequence == 0 {
			return err
		}
		if err := l.Trim(ctx, last.Base()); err != nil { // first, in case the stream is full
			return err
		}
		empty := Entry{Mark: Mark{Revision: last.Revision}, Ledger: last.Ledger}
		end, err := l.Append(ctx, last.Mark, empty)
		if errors.Is(err, ErrFull) { // of other names' rows
			end, err = l.replaceOnly(ctx, last.Mark, empty)
		}
		if err == nil {
			return l.Trim(ctx, end.Base())
		}
		if !errors.Is(err, ErrMoved) {
			return err
		}
	}
}

// replaceOnly removes the log's one entry, to make room for another.
func (l *Log) replaceOnly(ctx context.Context, only Mark, e Entry) (Entry, error) {
	purging, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	stream, err := l.js.Stream(purging, Stream)
	if err != nil {
		return e, err
	}
	if err := stream.Purge(purging, jetstream.WithPurgeSubject(l.subject), jetstream.WithPurgeSequence(only.Sequence+1)); err != nil {
		return e, err
	}
	return l.Append(ctx, Mark{}, e)
}

// Base is that of a version which has the rows up to the mark.
func (m Mark) Base() catalog.Base {
	return catalog.Base{Lineage: m.Lineage, Revision: m.Revision, Sequence: m.Sequence, Stamp: m.Stamp}
}

// ShareUsed is how much of its share of the stream the log takes, as [share.Used] has it, given its last mark.
// Its first entry does not count, since one must always stay.
func (l *Log) ShareUsed(ctx context.Context, last Mark) (float64, error) {
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	stream, err := l.js.Stream(ctx, Stream)
	if err != nil {
		return 0, err
	}
	all, limit := int64(stream.CachedInfo().State.Bytes), stream.CachedInfo().Config.MaxBytes
	if limit <= 0 || last.Sequence == 0 {
		return 0, nil
	}
	m, err := stream.GetMsg(ctx, 1, jetstream.WithGetMsgSubject(l.subject))
	if errors.Is(err, jetstream.ErrMsgNotFound) || err == nil && m.Sequence >= last.Sequence {
		return 0, nil
	}
	if err != nil {
		return 0, err
	}
	first, err := decodeMark(m.Header, m.Sequence)
	own := all // for all that is known, if an earlier release wrote either end
	if 0 < first.Written && first.Written < last.Written {
		own = int64(last.Written - first.Written)
	}
	return share.Used(own, limit-all), err
}
