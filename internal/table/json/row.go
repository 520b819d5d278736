package json

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// maxDepth is how far into nested values a table or a column is sought.
const maxDepth = 8

// rowReader turns objects or arrays into cells, with a column for each key.
type rowReader struct {
	expected []string
	flatten  bool          // an object within a row gives columns named a.b, and is not text
	kind     jsontext.Kind // of the rows, once known
	rows     int
	cells    []source.Cell // of the row being read

	keys     []string
	keyBytes int
	index    map[string]int
	lastRow  []int // in which each key was met
}

// Names returns the keys met so far.
func (r *rowReader) Names() []string { return r.keys }

func (r *rowReader) readRow(d *jsontext.Decoder, buffer []source.Cell) ([]source.Cell, error) {
	kind := d.PeekKind()
	if !isNested(kind) || r.kind != 0 && kind != r.kind {
		if _, err := d.ReadToken(); err != nil {
			return nil, err
		}
		return nil, errors.New(`write every row as an object, like {"x": 1.5, "colour": "red"}`)
	}
	if r.rows == 0 && kind == '{' {
		first, err := d.ReadValue()
		if err != nil {
			return nil, err
		}
		r.flatten = nestsNames(first, r.expected)
		d = newDecoder(bytes.NewReader(first))
	}
	r.kind, r.rows, r.cells = kind, r.rows+1, buffer
	err := r.readMembers(d, "", 0)
	return r.cells, err
}

// nestsNames reports whether one of the names is found only within a nested object of row.
func nestsNames(row jsontext.Value, names []string) bool {
	keysOf := func(flatten bool) []string {
		trial := rowReader{flatten: flatten, kind: '{', rows: 1}
		_ = trial.readMembers(newDecoder(bytes.NewReader(row)), "", 0) // an error comes again on reading
		return trial.keys
	}
	outer, inner := keysOf(false), keysOf(true)
	if sniff.HoldsNames(outer, names) {
		return false
	}
	for _, key := range inner {
		inner = append(inner, key[strings.LastIndexByte(key, '.')+1:])
	}
	return matches(inner, names) > matches(outer, names)
}

func matches(keys, names []string) int {
	found, _ := schema.MatchNames(names, slices.Compact(slices.Sorted(slices.Values(keys))))
	return len(slices.DeleteFunc(found, func(j int) bool { return j == schema.NotFound }))
}

func (r *rowReader) readMembers(d *jsontext.Decoder, prefix string, depth int) error {
	if _, err := d.ReadToken(); err != nil {
		return err
	}
	for j := 0; !isEnd(d.PeekKind()); j++ {
		if r.kind == '{' {
			key, err := readCell(d)
			if err != nil {
				return err
			}
			name := prefix + key.Text
			if r.flatten && depth < maxDepth && d.PeekKind() == '{' {
				if err := r.readMembers(d, name+".", depth+1); err != nil {
					return err
				}
				continue
			}
			if j, err = r.column(name); err != nil {
				return err
			}
		}
		value, err := readCell(d)
		if err == nil {
			err = r.put(j, value)
		}
		if err != nil {
			return err
		}
	}
	_, err := d.ReadToken()
	return err
}

// column returns the place of a key that the current row has.
func (r *rowReader) column(key string) (int, error) {
	j, known := r.index[key]
	if !known {
		r.keyBytes += len(key)
		if r.keyBytes > source.MaxRowBytes {
			return 0, source.ErrRowTooLong
		}
		if r.index == nil {
			r.index = map[string]int{}
		}
		j = len(r.keys)
		r.index[key] = j
		r.keys, r.lastRow = append(r.keys, key), append(r.lastRow, 0)
	}
	if r.lastRow[j] == r.rows {
		return 0, fmt.Errorf("the key %.40q comes twice; rename one", key)
	}
	r.lastRow[j] = r.rows
	return j, nil
}

func (r *rowReader) put(j int, value source.Cell) error {
	if j >= source.MaxColumns {
		return source.ErrTooManyColumns
	}
	for len(r.cells) <= j {
		r.cells = append(r.cells, source.Cell{})
	}
	r.cells[j] = value
	return nil
}

// readCell reads a value or a key.
func readCell(d *jsontext.Decoder) (source.Cell, error) {
	raw, err := d.ReadValue()
	if err != nil {
		return source.Cell{}, err
	}
	switch raw.Kind() {
	case 'n':
		return source.Cell{}, nil
	case '"':
		if bytes.IndexByte(raw, '\\') < 0 {
			return source.TextCell(string(raw[1 : len(raw)-1])), nil
		}
		unquoted, _ := jsontext.AppendUnquote(nil, raw) // half a surrogate pair becomes U+FFFD
		return source.TextCell(string(unquoted)), nil
	case '0':
		// The spelling is kept for long identifiers, which a float would round.
		text := string(raw)
		number, err := strconv.ParseFloat(text, 64)
		return source.Cell{Text: text, Number: number, IsNumber: err == nil}, nil
	default:
		return source.TextCell(string(raw)), nil
	}
}
