package parquet

import (
	"encoding/base64"
	"encoding/binary"

	"github.com/parquet-go/parquet-go"
)

// declaredLevels returns the columns that were a pandas category, an R factor or the like. Parquet
// has no such type, and gives any column a dictionary, so Arrow's writers add their own schema.
func declaredLevels(f *parquet.File) (names map[string]bool) {
	// The places of fields in Arrow's Message.fbs and Schema.fbs.
	const messageHeader, schemaFields, fieldName, fieldDictionary = 2, 1, 0, 4
	const prefixBytes = 8 // a marker and a length
	encoded, _ := f.Lookup("ARROW:schema")
	message, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil || len(message) < prefixBytes {
		return nil
	}
	b := flatBuffer(message[prefixBytes:])
	fields := b.field(b.field(b.follow(0), messageHeader), schemaFields)
	names = map[string]bool{}
	for i := range min(b.number(fields, 4), len(b)/4) {
		field := b.follow(fields + 4 + 4*i)
		if name := b.field(field, fieldName); b.field(field, fieldDictionary) != absent {
			names[string(b.bytes(name+4, min(b.number(name, 4), longestName)))] = true
		}
	}
	return names
}

const longestName = 1024

// A flatBuffer is read by position. What lies outside it reads as nothing, since the rows can do without it.
type flatBuffer []byte

const absent = -1 << 30

func (b flatBuffer) bytes(at, size int) []byte {
	if at < 0 || size < 0 || at > len(b)-size {
		return nil
	}
	return b[at : at+size]
}

// number reads one of 2 bytes, or a signed one of 4.
func (b flatBuffer) number(at, size int) int {
	var word [4]byte
	copy(word[:], b.bytes(at, size))
	return int(int32(binary.LittleEndian.Uint32(word[:])))
}

func (b flatBuffer) follow(at int) int { return at + b.number(at, 4) }

// field returns the position of a table's field that is itself a table, a vector or a string.
func (b flatBuffer) field(table, place int) int {
	layout, entry := table-b.number(table, 4), 4+2*place
	if entry >= b.number(layout, 2) || b.number(layout+entry, 2) == 0 {
		return absent
	}
	return b.follow(table + b.number(layout+entry, 2))
}
