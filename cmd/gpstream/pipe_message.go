package main

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// pipeMessage is a request or a reply. On the pipe the two lengths come first, as little-endian uint64.
type pipeMessage struct {
	head []byte // JSON
	body []byte // numbers, or a model file
}

const maxPipeHead, maxPipeBody = 1 << 30, 1 << 36

var errPipeCutShort = errors.New("the input ended within a request")

// readPipeMessage returns io.EOF only between messages.
func readPipeMessage(in io.Reader) (m pipeMessage, err error) {
	var lengths [2]uint64
	switch err := binary.Read(in, binary.LittleEndian, &lengths); {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return m, errPipeCutShort
	case err != nil:
		return m, err
	case lengths[0] > maxPipeHead || lengths[1] > maxPipeBody:
		return m, fmt.Errorf("the input is not a request, or passes the limits of %d GiB of text and %d GiB of numbers", maxPipeHead>>30, maxPipeBody>>30)
	}
	if m.head, err = readPipePart(in, int64(lengths[0])); err != nil {
		return m, err
	}
	m.body, err = readPipePart(in, int64(lengths[1]))
	return m, err
}

// readPipePart takes a length on trust only so far. Beyond that it grows with what arrives.
func readPipePart(in io.Reader, length int64) ([]byte, error) {
	const trusted = 16 << 20
	part := bytes.NewBuffer(make([]byte, 0, min(length, trusted)+bytes.MinRead))
	_, err := io.CopyN(part, in, length)
	if errors.Is(err, io.EOF) {
		return nil, errPipeCutShort
	}
	return part.Bytes(), err
}

func (m pipeMessage) write(out *bufio.Writer) error {
	// The writer keeps its first error for Flush.
	_ = binary.Write(out, binary.LittleEndian, []uint64{uint64(len(m.head)), uint64(len(m.body))})
	_, _ = out.Write(m.head)
	_, _ = out.Write(m.body)
	return out.Flush()
}
