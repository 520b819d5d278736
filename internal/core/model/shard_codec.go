package model

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/observe"
	"github.com/gpstream/gpstream/internal/core/sparse"
	"github.com/gpstream/gpstream/pkg/gp"
)

func digest(b []byte) string {
	sum := sha256.Sum256(b)
	return hex.EncodeToString(sum[:])
}

// tallyValues is how many of 8 bytes an [observe.Tally] takes.
const tallyValues = 4

// encode gives back the very bytes that the shard was decoded from.
func (s *Shard) encode() []byte {
	b := make([]byte, 0, s.Bytes())
	for _, values := range [][]float64{s.X, s.Y, s.Noise, s.Shares} {
		b = appendFloats(b, values)
	}
	for _, t := range s.Tallies {
		b = appendFloats(binary.LittleEndian.AppendUint64(b, t.Key), []float64{t.Rows, t.Weight, t.Spread})
	}
	for c, halo := range s.Halos {
		for _, place := range halo {
			b = binary.LittleEndian.AppendUint32(b, uint32(place))
		}
		b = appendFloats(b, s.Sparse[c])
	}
	return b
}

func appendFloats(b []byte, values []float64) []byte {
	for _, v := range values {
		b = binary.LittleEndian.AppendUint64(b, math.Float64bits(v))
	}
	return b
}

// sparseValues is the length of the entry in [Shard.Sparse] for one of a member's cells.
func (h *Head) sparseValues(member *Committee, c Cell) int {
	if h.Summarises() {
		return c.Inducing*member.Dims() + gp.SumsSize(c.Inducing, h.Outputs())
	}
	return c.Inducing*member.Dims() + sparse.VariationalSize(c.Inducing, h.Outputs())
}

// ShardBytes is the size of shard i once encoded.
func (h *Head) ShardBytes(i int) int {
	member, own := h.findShard(i)
	info := member.Shards[own]
	values := member.Dims() + 1
	if member.Communication.Noise != nil {
		values++
	}
	if member.Communication.Tallies != nil {
		values += h.Classes() + tallyValues
	}
	bytes := 8 * info.Rows * values
	for _, c := range member.Cells[info.First:][:info.Cells] {
		bytes += 4*c.Halo + 8*h.sparseValues(member, c)
	}
	return bytes
}

// DecodeShard reads shard i, after checking it against the head's digest.
func (h *Head) DecodeShard(i int, b []byte) (*Shard, error) {
	member, own := h.findShard(i)
	if member == nil {
		return nil, fmt.Errorf("no shard %d; the model has shards 0 to %d", i, h.ShardCount()-1)
	}
	info := member.Shards[own]
	if len(b) != h.ShardBytes(i) || digest(b) != info.SHA256 {
		return nil, damaged(fmt.Errorf("shard %d fails its checksum", i))
	}
	floats := func(n int) []float64 {
		values := make([]float64, n)
		for k := range values {
			values[k], b = math.Float64frombits(binary.LittleEndian.Uint64(b)), b[8:]
		}
		return values
	}
	s := &Shard{Rows: Rows{X: floats(info.Rows * member.Dims()), Y: floats(info.Rows)}}
	if member.Communication.Noise != nil {
		s.Noise = floats(info.Rows)
	}
	if member.Communication.Shares != nil {
		s.Shares = floats(info.Rows * h.Classes())
	}
	for i := 0; i < info.Rows && member.Communication.Tallies != nil; i++ {
		key := binary.LittleEndian.Uint64(b)
		b = b[8:]
		rest := floats(tallyValues - 1)
		s.Tallies = append(s.Tallies, observe.Tally{Key: key, Rows: rest[0], Weight: rest[1], Spread: rest[2]})
	}
	if err := member.validateRows(s.Rows, h.Classes()); err != nil {
		return nil, damaged(err)
	}
	for _, c := range member.Cells[info.First:][:info.Cells] {
		halo := make([]int32, c.Halo)
		for k := range halo {
			halo[k], b = int32(binary.LittleEndian.Uint32(b)), b[4:]
		}
		values := floats(h.sparseValues(member, c))
		bounded := values
		if h.Summarises() { // whose sums grow with the rows
			bounded = values[:c.Inducing*member.Dims()]
		}
		isWild := func(v float64) bool { return !(math.Abs(v) <= 1e100) }
		if !inRange(bounded) || slices.ContainsFunc(values, isWild) || slices.ContainsFunc(halo, func(place int32) bool { return place < 0 || int(place) >= info.Rows }) {
			return nil, damaged(fmt.Errorf("a cell of shard %d is out of range", i))
		}
		s.Halos, s.Sparse = append(s.Halos, halo), append(s.Sparse, values)
	}
	return s, nil
}
