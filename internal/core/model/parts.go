package model

import (
	"errors"
	"fmt"
)

// Parts is an encoded model. The head holds the digests of the shards, and the
// version is a digest of the head, so the version stands for every byte.
type Parts struct {
	Version string
	Head    []byte   // JSON
	Shards  [][]byte // little-endian X, Y and any Noise, then each cell's halo and sparse expert; the head gives the sizes
}

// Seal gives a newly trained model its bytes, and with them its version. They
// are never made again, so it keeps both wherever it is written or published.
func (m *Model) Seal() (err error) {
	for i, s := range m.Shards {
		m.Head.Shards[i].SHA256 = digest(s.encode())
	}
	if m.encodedHead, err = m.Head.encode(); err != nil {
		return fmt.Errorf("encoding the model: %w", err)
	}
	return nil
}

var errNotSealed = errors.New("the model was neither read nor sealed")

// Encode returns the parts that the model was read from or sealed with.
func (m *Model) Encode() (Parts, error) {
	if m.encodedHead == nil {
		return Parts{}, errNotSealed
	}
	return Parts{Version: m.Head.Version, Head: m.encodedHead, Shards: convert(m.Shards, (*Shard).encode)}, nil
}
