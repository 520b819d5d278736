package model

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gpstream/gpstream/internal/core/sparse"
)

// Format is the version of the encoding that this build writes, and the latest
// that it reads.
const Format = 1

// MaxHeadBytes bounds an encoded head. That of 100 million rows of 8 inputs
// takes about 40 MB.
const MaxHeadBytes = 1 << 30

// Parts is an encoded model. The head holds the digests of the shards, and the
// version is a digest of the head, so the version stands for every byte.
type Parts struct {
	Version string
	Head    []byte   // JSON
	Shards  [][]byte // little-endian X, Y, then each cell's halo and sparse expert; the head gives the sizes
}

// storedHead is a head with the format that it is in.
type storedHead struct {
	Format int `json:"format"`
	*Head
}

// Encode returns the model's parts. The first call on a newly trained model
// records the digests and the version in its head.
func (m *Model) Encode() (Parts, error) {
	var p Parts
	for i, s := range m.Shards {
		p.Shards = append(p.Shards, s.encode())
		if m.Head.Version == "" {
			m.Head.Shards[i].SHA256 = digest(p.Shards[i])
		}
	}
	err := m.Head.validate()
	if err == nil {
		p.Head, err = json.Marshal(storedHead{Format: Format, Head: m.Head})
	}
	if err != nil {
		return Parts{}, fmt.Errorf("encoding the model: %w", err)
	}
	if len(p.Head) > MaxHeadBytes {
		return Parts{}, fmt.Errorf("the model's description passes %d bytes; use larger cells or fewer inputs", MaxHeadBytes)
	}
	if p.Version = versionOf(p.Head); m.Head.Version == "" {
		m.Head.Version = p.Version
	}
	return p, nil
}

func digest(b []byte) string {
	sum := sha256.Sum256(b)
	return hex.EncodeToString(sum[:])
}

func versionOf(head []byte) string { return digest(head)[:16] }

// DecodeHead reads and checks a head, and sets its version.
func DecodeHead(b []byte) (*Head, error) {
	if len(b) > MaxHeadBytes {
		return nil, damaged(errors.New("its description is too large"))
	}
	stored := storedHead{Head: &Head{Version: versionOf(b)}}
	err := json.Unmarshal(b, &stored)
	if stored.Format > Format {
		return nil, laterFormat(stored.Format)
	}
	if err == nil {
		err = stored.validate()
	}
	if err != nil {
		return nil, damaged(err)
	}
	return stored.Head, nil
}

func damaged(cause error) error {
	return fmt.Errorf("the model is damaged (%w); copy or train it again", cause)
}

// ErrTooNew marks a model that a later release wrote, and that this one would misread.
var ErrTooNew = errors.New("upgrade gpstream")

func laterFormat(format int) error {
	return fmt.Errorf("the model is in format %d, and this build reads up to format %d; %w", format, Format, ErrTooNew)
}

func (s *Shard) encode() []byte {
	b := appendFloats(appendFloats(make([]byte, 0, s.Bytes()), s.X), s.Y)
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

// sparseValues is the length of a cell's entry in [Shard.Sparse].
func (h *Head) sparseValues(c Cell) int {
	return c.Inducing*h.Dims() + sparse.VariationalSize(c.Inducing, h.Outputs())
}

// ShardBytes is the size of shard i once encoded.
func (h *Head) ShardBytes(i int) int {
	info := h.Shards[i]
	bytes := 8 * info.Rows * (h.Dims() + 1)
	for _, c := range h.Cells[info.First:][:info.Cells] {
		bytes += 4*c.Halo + 8*h.sparseValues(c)
	}
	return bytes
}

// DecodeShard reads shard i, after checking it against the head's digest.
func (h *Head) DecodeShard(i int, b []byte) (*Shard, error) {
	if i < 0 || i >= len(h.Shards) {
		return nil, fmt.Errorf("no shard %d; the model has shards 0 to %d", i, len(h.Shards)-1)
	}
	info := h.Shards[i]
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
	s := &Shard{Rows: Rows{X: floats(info.Rows * h.Dims()), Y: floats(info.Rows)}}
	if err := h.validateRows(s.Rows); err != nil {
		return nil, damaged(err)
	}
	for _, c := range h.Cells[info.First:][:info.Cells] {
		halo := make([]int32, c.Halo)
		for k := range halo {
			halo[k], b = int32(binary.LittleEndian.Uint32(b)), b[4:]
		}
		values := floats(h.sparseValues(c))
		if !inRange(values) || slices.ContainsFunc(halo, func(place int32) bool { return place < 0 || int(place) >= info.Rows }) {
			return nil, damaged(fmt.Errorf("a cell of shard %d is out of range", i))
		}
		s.Halos, s.Sparse = append(s.Halos, halo), append(s.Sparse, values)
	}
	return s, nil
}
