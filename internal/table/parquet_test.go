package table

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"

	"github.com/gpstream/gpstream/internal/core/schema"
)

func parquetOf[Row any](t testingT, rows []Row, options ...parquet.WriterOption) string {
	t.Helper()
	var out bytes.Buffer
	must(t, parquet.Write(&out, rows, options...))
	return out.String()
}

func TestParquetTypes(t *testing.T) {
	const noon = 1709294400 // on 1 March 2024
	const secondsPerDay = 24 * 60 * 60
	for want, c := range map[string]struct {
		node  parquet.Node
		value parquet.Value
	}{
		"2024-03-01":                    {parquet.Date(), parquet.Int32Value(noon / secondsPerDay)},
		"2024-03-01T12:00:00.5":         {parquet.Timestamp(parquet.Millisecond), parquet.Int64Value(noon*1e3 + 500)},
		"2024-03-01T12:00:00.000001":    {parquet.Timestamp(parquet.Microsecond), parquet.Int64Value(noon*1e6 + 1)},
		"2024-03-01T12:00:00.000000001": {parquet.Timestamp(parquet.Nanosecond), parquet.Int64Value(noon*1e9 + 1)},
		"1970-01-02T00:00:01":           {parquet.Leaf(parquet.Int96Type), parquet.Int96Value(deprecated.Int96{1e9, 0, 2440589})},
		"00:01:30":                      {parquet.Time(parquet.Millisecond), parquet.Int32Value(90000)},
		"-12.34":                        {parquet.Decimal(2, 9, parquet.Int32Type), parquet.Int32Value(-1234)},
		"-0.2":                          {parquet.Decimal(1, 4, parquet.FixedLenByteArrayType(2)), parquet.FixedLenByteArrayValue([]byte{0xff, 0xfe})},
		"4294967295":                    {parquet.Uint(32), parquet.Int32Value(-1)},
		"9007199254740993":              {parquet.Int(64), parquet.Int64Value(1<<53 + 1)},
		"0.1":                           {parquet.Leaf(parquet.FloatType), parquet.FloatValue(0.1)},
		"true":                          {parquet.Leaf(parquet.BooleanType), parquet.BooleanValue(true)},
		"0xff":                          {parquet.Leaf(parquet.ByteArrayType), parquet.ByteArrayValue([]byte{0xff})},
	} {
		var out bytes.Buffer
		w := parquet.NewWriter(&out, parquet.NewSchema("table", parquet.Group{"v": c.node, "x1": parquet.Int(32)}))
		_, err := w.WriteRows([]parquet.Row{{c.value.Level(0, 0, 0), parquet.Int32Value(1).Level(0, 0, 1)}})
		must(t, errors.Join(err, w.Close()))
		s := schema.Numbered(1)
		batch, err := (&piped{content: out.String()}).query(&s, QueryOptions{Keep: []string{"v"}})
		must(t, err)
		wantEqual(t, "cell", batch.Kept, []string{want})
	}
}

func TestParquetNullsAndLists(t *testing.T) {
	type row struct {
		Tags []string `parquet:"tags"`
		X    *float64 `parquet:"x1"`
	}
	table := piped{content: parquetOf(t, []row{{[]string{"a", "b"}, new(1.5)}, {}, {nil, new(0.0)}}, parquet.MaxRowsPerRowGroup(2))}
	s := schema.Numbered(1)
	batch, err := table.query(&s, QueryOptions{})
	must(t, err)
	wantEqual(t, "complete", batch.Complete, []bool{true, false, true})
	wantEqual(t, "X", batch.X, []float64{1.5, 0})
	table.wantNote(t, `hold lists: "tags"`)
}

func TestDamagedParquetNeverPanics(t *testing.T) {
	type row struct {
		C string  `parquet:"c,dict"`
		Y float64 `parquet:"y"`
	}
	whole := parquetOf(t, []row{{"a", 1}, {"b", 2}, {"a", 3}})
	_, err := (&piped{content: whole[:len(whole)-9]}).train(TrainingOptions{})
	wantError(t, err, "damaged or cut short")
	for i := range len(whole) {
		for _, flip := range []byte{0x01, 0x7f, 0xff} {
			damaged := []byte(whole)
			damaged[i] ^= flip
			_, err := (&piped{content: string(damaged)}).train(TrainingOptions{})
			if err != nil && !strings.HasPrefix(err.Error(), "standard input") {
				t.Fatalf("byte %d ^ %#x: %v does not name the table", i, flip, err)
			}
		}
	}
}
