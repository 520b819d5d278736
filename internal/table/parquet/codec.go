package parquet

import (
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/format"
)

// emptyTolerant takes no bytes as the packed form of no bytes. A version 2 page
// of nulls has no values, and some writers then leave out the codec's own frame.
type emptyTolerant struct{ compress.Codec }

func (c emptyTolerant) Decode(dst, src []byte) ([]byte, error) {
	if len(src) == 0 {
		return dst[:0], nil
	}
	return c.Codec.Decode(dst, src)
}

func codecs() (all []compress.Codec) {
	for _, kind := range []format.CompressionCodec{format.Snappy, format.Gzip, format.Brotli, format.Zstd, format.Lz4, format.Lz4Raw} {
		all = append(all, emptyTolerant{parquet.LookupCompressionCodec(kind)})
	}
	return all
}
