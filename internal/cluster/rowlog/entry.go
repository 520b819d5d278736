package rowlog

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/fnv"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/score"
)

// An entry is written in the earliest format that holds it, so that older programs refuse only what they would misread.
const (
	plainFormat  = 1
	sidesFormat  = 2 // the rows have weights, known errors or times
	latestFormat = sidesFormat
)

// markHeader holds an entry's [Mark] in JSON, so that it can be followed without the rows.
const markHeader = "Gpstream-Mark"

// Mark is the state of a log after one of its entries.
type Mark struct {
	Format   int    `json:"format"`
	Revision uint64 `json:"revision"` // counts the rows ever learnt under the name, and its forgettings
	Rows     int    `json:"rows"`     // the last so many of them are the entry's
	Lineage  string `json:"lineage"`
	// First says that the log was empty. If rows came before, the broker has lost them.
	First bool `json:"first,omitempty"`
	// Score is that of the lineage's latest rows, each before it was learnt.
	Score score.Running `json:"score"`
	// Slack is that of the intervals that one version gave for the latest of them.
	Slack Slack `json:"slack,omitzero"`
	// Written counts the bytes of the entries so far. Earlier releases leave it at 0.
	Written uint64 `json:"written,omitempty"`
	// Nonce tells the entry from one that took its place after the store was put back.
	Nonce string `json:"nonce,omitempty"`

	Stamp    uint64 `json:"-"` // a hash of the rest; 0 for an empty log
	Sequence uint64 `json:"-"` // in the stream; 0 for an empty log
}

// Slack says how far the intervals of a version can be narrowed, now that it has more rows than it was calibrated with.
type Slack struct {
	Version string `json:"version"`
	score.Slack
}

// Narrowing is the factor on a version's intervals.
func (s Slack) Narrowing(version string) float64 {
	if s.Version != version {
		return 1
	}
	return s.Slack.Narrowing()
}

// Entry is the rows of some messages, which follow each other in the queue.
type Entry struct {
	Mark
	Ledger
	Labelled labelled.Rows
}

// Ledger is what the next learner needs to finish the work of the one who wrote an entry.
type Ledger struct {
	// The last message that the entry accounts for, learnt or refused, is at this place in the queue.
	QueueSequence uint64    `json:"queue_sequence"`
	QueueTime     time.Time `json:"queue_time"`
	Receipts      []Receipt `json:"receipts,omitempty"`
}

// Receipt is for a message that was learnt.
type Receipt struct {
	Key        string `json:"key"`
	Rows       int    `json:"rows"`
	Revision   uint64 `json:"revision"`
	Surprising int    `json:"surprising,omitempty"`
}

// More than a receipt adds to an entry, and more than the rest takes besides its rows.
const (
	ReceiptBytes = 128
	EntryBytes   = 1024
)

// encode writes the length of the ledger as a little-endian uint32, the ledger in JSON, and the rows.
func (e Entry) encode(subject string) (*nats.Msg, error) {
	ledger, err := json.Marshal(e.Ledger)
	data := append(binary.LittleEndian.AppendUint32(nil, uint32(len(ledger))), ledger...)
	m := &nats.Msg{Subject: subject, Data: append(data, e.Labelled.Encode()...)}
	return m, errors.Join(err, e.putMark(m))
}

func (e Entry) putMark(m *nats.Msg) error {
	e.Format, e.Rows = plainFormat, e.Labelled.Len()
	if e.Labelled.Sides() != (labelled.Sides{}) {
		e.Format = sidesFormat
	}
	mark, err := json.Marshal(e.Mark)
	m.Header = nats.Header{markHeader: {string(mark)}}
	return err
}

func decodeMark(header nats.Header, sequence uint64) (m Mark, err error) {
	err = json.Unmarshal([]byte(header.Get(markHeader)), &m)
	switch m.Sequence, m.Stamp = sequence, stampOf(header); {
	case m.Format > latestFormat:
		return m, fmt.Errorf("the log is in format %d, and this program reads %d; upgrade it", m.Format, latestFormat)
	case err != nil || m.Rows < 0 || uint64(m.Rows) > m.Revision:
		return m, damaged(sequence)
	}
	return m, nil
}

func stampOf(header nats.Header) uint64 {
	hash := fnv.New64a()
	hash.Write([]byte(header.Get(markHeader)))
	return hash.Sum64()
}

func decodeEntry(header nats.Header, data []byte, sequence uint64) (e Entry, err error) {
	if e.Mark, err = decodeMark(header, sequence); err != nil {
		return e, err
	}
	if len(data) < 4 || uint64(binary.LittleEndian.Uint32(data)) > uint64(len(data)-4) {
		return e, damaged(sequence)
	}
	end := 4 + int(binary.LittleEndian.Uint32(data))
	e.Labelled, err = labelled.Decode(data[end:])
	if errors.Join(err, json.Unmarshal(data[4:end], &e.Ledger)) != nil || e.Labelled.Len() != e.Rows {
		return e, damaged(sequence)
	}
	return e, nil
}

func damaged(sequence uint64) error {
	return fmt.Errorf("message %d of stream %s is not an entry of a log; delete it", sequence, Stream)
}
