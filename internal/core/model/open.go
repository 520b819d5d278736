package model

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
)

// readWholeBelow is a size at which checking all of a file at once takes no time worth saving.
const readWholeBelow = 32 << 20

// File is a model file that is open for prediction. Of a large one, a shard is read and checked only when it is
// asked for, and the table never. It is safe for concurrent use.
type File struct {
	Head *Head

	file    *os.File
	offsets []int64  // of the shards in the file, and of their end
	shards  []*Shard // instead, if it was read whole
}

// Open reads a model's head, and checks that the file has the length that the head declares.
func Open(path string) (*File, error) { return open(path, readWholeBelow) }

func open(path string, wholeBelow int64) (*File, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	f := &File{file: file}
	if err := f.start(wholeBelow); err != nil {
		file.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f, nil
}

func (f *File) start(wholeBelow int64) error {
	info, err := f.file.Stat()
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() || info.Size() < wholeBelow {
		m, err := Read(f.file)
		if err == nil {
			f.Head, f.shards = m.Head, m.Shards
		}
		return err
	}
	m, err := readHead(readerOf(f.file))
	if err != nil {
		return err
	}
	at, err := f.file.Seek(0, io.SeekCurrent)
	f.Head, f.offsets = m.Head, []int64{at}
	for i := range m.Shards {
		at += int64(f.Head.ShardBytes(i))
		f.offsets = append(f.offsets, at)
	}
	switch end := at + int64(f.Head.Table.Bytes); {
	case info.Size() < end:
		return errCutShort
	case info.Size() > end:
		return errTooLong
	}
	return err
}

// Shard returns shard i, which the model must have.
func (f *File) Shard(_ context.Context, i int) (*Shard, error) {
	if f.shards != nil {
		return f.shards[i], nil
	}
	b := make([]byte, f.offsets[i+1]-f.offsets[i])
	_, err := f.file.ReadAt(b, f.offsets[i])
	if errors.Is(err, io.EOF) {
		err = errCutShort
	}
	var s *Shard
	if err == nil {
		s, err = f.Head.DecodeShard(i, b)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.file.Name(), err)
	}
	return s, nil
}

// Close ends the reading of shards.
func (f *File) Close() { f.file.Close() }
