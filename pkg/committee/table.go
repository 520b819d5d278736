package committee

import (
	"errors"
	"fmt"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table"
	"github.com/gpstream/gpstream/internal/table/feed"
	"github.com/gpstream/gpstream/pkg/field"
)

// Table is a file, or rows in memory. Either is read as the gpstream command reads a
// file, so text may hold dates, amounts such as "$1,200", and words for a missing value.
//
// Errors and notes name the command's flags. Each has a field of the same name here or
// in [Trainer], and docs/data.md describes them.
type Table struct {
	// Path names delimited text, JSON, ARFF, xlsx or Parquet, gzipped or not; "-" is standard input.
	Path string
	// Rows stand in place of a file. They are neither changed nor kept.
	Rows [][]field.Value
	// Columns name the values of each row. For a file they replace any header.
	Columns []string

	// These overrule what is otherwise worked out from the cells.
	Decimal   string   // "point" or "comma"
	DateOrder string   // "dmy", "mdy" or "ymd"
	NA        []string // words for a missing value, in place of NA, null and the like

	// These overrule what is otherwise worked out from a file.
	Sheet     string // of a workbook, or the key above a table in JSON
	Format    string // "text", "json" or "arff"
	Encoding  string // such as "windows-1250"
	Separator string // a character, or "tab", "space" or "none"
	Header    string // "yes" or "no"
	Skip      int    // lines above the table
	AllRows   bool   // take comments, units and summary rows as data

	// Note, if set, is told once of each thing that was guessed, left out or seems wrong.
	Note func(string)
}

func (t Table) note(text string) {
	if t.Note != nil {
		t.Note(text)
	}
}

// open adds the table's own options to those given.
func (t Table) open(o table.Options) (r *table.Reader, err error) {
	o.Decimal, o.DateOrder, o.MissingWords = t.Decimal, schema.DateOrder(t.DateOrder), t.NA
	if t.Path == "" {
		r, err = t.openRows(o)
	} else {
		r, err = t.openFile(o)
	}
	return r, feed.BadData(err)
}

func (t Table) openFile(o table.Options) (*table.Reader, error) {
	if t.Rows != nil {
		return nil, errors.New("the table has both a Path and Rows; give only one")
	}
	o.Sheet, o.Format, o.Encoding, o.Separator = t.Sheet, t.Format, t.Encoding, t.Separator
	o.Header, o.Skip, o.AllRows, o.Columns = t.Header, t.Skip, t.AllRows, t.Columns
	return table.Open(t.Path, o)
}

func (t Table) openRows(o table.Options) (*table.Reader, error) {
	if len(t.Columns) == 0 {
		return nil, errors.New("the table needs a Path, or Columns that name the values of its Rows")
	}
	for i, row := range t.Rows {
		if len(row) != len(t.Columns) {
			return nil, fmt.Errorf("row %d has %d values; give %d, for %s", i+1, len(row), len(t.Columns), schema.QuoteList(t.Columns))
		}
	}
	at := func(row, column int) field.Value { return t.Rows[row][column] }
	return table.OpenFrame(table.Frame{Columns: t.Columns, Rows: len(t.Rows), At: at}, o)
}
