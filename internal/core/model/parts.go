package model

import (
	"errors"
	"fmt"
)

// Parts is an encoded model. The head holds the digests of the rest, and the
// version is a digest of the head, so the version stands for every byte.
type Parts struct {
	Version string
	Head    []byte   // JSON
	Shards  [][]byte // little-endian X, Y and any Noise, Shares and Tallies, then each cell's halo and sparse expert; the head gives the sizes
	Table   []byte   // as package labelled encodes it; a model of format 1 has none
}

// Seal gives a newly trained model its bytes, and with them its version. They
// are never made again, so it keeps both wherever it is written or published.
func (m *Model) Seal() (err error) {
	for i, s := range m.Shards {
		member, own := m.Head.findShard(i)
		member.Shards[own].SHA256 = digest(s.encode())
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
	return Parts{Version: m.Head.Version, Head: m.encodedHead, Shards: convert(m.Shards, (*Shard).encode), Table: m.encodedTable}, nil
}

// Decode undoes [Model.Encode], and checks all of it.
func (p Parts) Decode() (*Model, error) {
	head, err := DecodeHead(p.Head)
	if err != nil {
		return nil, err
	}
	if len(p.Shards) != head.ShardCount() {
		return nil, errCutShort
	}
	m := &Model{Head: head, Shards: make([]*Shard, len(p.Shards)), encodedHead: p.Head, encodedTable: p.Table}
	for i, b := range p.Shards {
		if m.Shards[i], err = head.DecodeShard(i, b); err != nil {
			return nil, err
		}
	}
	return m, head.checkTable(p.Table)
}
