package model

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/gpstream/gpstream/internal/support/atomicfile"
)

// preamble starts a model file. The head, the shards and the table follow it.
type preamble struct {
	Magic     [8]byte
	Format    uint32
	HeadBytes uint32
	HeadSum   [sha256.Size]byte
}

// magic has a high byte and a line end, so that a transfer as text shows at once.
var magic = [8]byte{0x89, 'G', 'P', 'M', '\r', '\n', 0x1a, '\n'}

// Write writes the model in its file format.
func (m *Model) Write(w io.Writer) error {
	head := m.encodedHead
	if head == nil {
		return errNotSealed
	}
	start := preamble{Magic: magic, Format: uint32(m.Head.Format), HeadBytes: uint32(len(head)), HeadSum: sha256.Sum256(head)}
	if err := binary.Write(w, binary.LittleEndian, start); err != nil {
		return err
	}
	if _, err := w.Write(head); err != nil {
		return err
	}
	for _, s := range m.Shards {
		if _, err := w.Write(s.encode()); err != nil {
			return err
		}
	}
	_, err := w.Write(m.encodedTable)
	return err
}

// Save writes the model to a file, which is either replaced whole or left as it was.
func (m *Model) Save(path string) error { return atomicfile.Write(path, m.Write) }

// Load reads a model file.
func Load(path string) (*Model, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	m, err := Read(f)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}

// readerOf returns a function that reads the next so many bytes, which last until it is called again.
// Its buffer grows with what arrives, never with what the file declares.
func readerOf(r io.Reader) func(n int) ([]byte, error) {
	var buffer bytes.Buffer
	return func(n int) ([]byte, error) {
		buffer.Reset()
		_, err := io.CopyN(&buffer, r, int64(n))
		if errors.Is(err, io.EOF) {
			err = errCutShort
		}
		return buffer.Bytes(), err
	}
}

// Read reads a model to the end of r, and checks all of it.
func Read(r io.Reader) (*Model, error) {
	next := readerOf(r)
	m, err := readHead(next)
	if err != nil {
		return nil, err
	}
	for i := range m.Shards {
		b, err := next(m.Head.ShardBytes(i))
		if err != nil {
			return nil, err
		}
		if m.Shards[i], err = m.Head.DecodeShard(i, b); err != nil {
			return nil, err
		}
	}
	if m.encodedTable, err = next(m.Head.Table.Bytes); err != nil {
		return nil, err
	}
	if err := m.Head.checkTable(m.encodedTable); err != nil {
		return nil, err
	}
	switch _, err := readerOf(r)(1); { // the table keeps the other's buffer
	case err == nil:
		return nil, errTooLong
	case !errors.Is(err, errCutShort):
		return nil, err
	}
	return m, nil
}

// ErrNotModel reports a file of some other kind.
var ErrNotModel = errors.New("this is not a gpstream model; give a file that gpstream train wrote")

var errCutShort, errTooLong = damaged(errors.New("it is cut short")), damaged(errors.New("bytes follow its end"))

// readHead returns a model with room for its shards.
func readHead(next func(n int) ([]byte, error)) (*Model, error) {
	var start preamble
	b, err := next(binary.Size(start))
	if !bytes.HasPrefix(magic[:], b[:min(len(b), len(magic))]) {
		return nil, ErrNotModel
	}
	if err != nil {
		return nil, err
	}
	if _, err := binary.Decode(b, binary.LittleEndian, &start); err != nil {
		return nil, err
	}
	if start.Format > Format {
		return nil, laterFormat(int(start.Format))
	}
	if start.Format == 0 || start.HeadBytes > MaxHeadBytes {
		return nil, damaged(errors.New("its first bytes are out of range"))
	}
	if b, err = next(int(start.HeadBytes)); err != nil {
		return nil, err
	}
	if sha256.Sum256(b) != start.HeadSum {
		return nil, damaged(errors.New("its description fails its checksum"))
	}
	head, err := DecodeHead(b)
	if err != nil {
		return nil, err
	}
	if head.Format != int(start.Format) {
		return nil, damaged(errors.New("it names two formats"))
	}
	return &Model{Head: head, Shards: make([]*Shard, head.ShardCount()), encodedHead: bytes.Clone(b)}, nil
}
