package table

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// Options overrule what the reader would otherwise work out from the table.
// The zero value overrules nothing. Messages name the matching flags.
type Options struct {
	Format    string           // "text", "json" or "arff"; workbooks and Parquet identify themselves
	Encoding  string           // a name such as "windows-1250" or "shift_jis"
	Separator string           // one character, or comma, semicolon, tab, pipe, space or none
	Decimal   string           // "point" or "comma"
	DateOrder schema.DateOrder // of dates such as 01/02/2024
	Header    string           // "yes" or "no"
	Skip      int              // lines, or rows of a sheet, to pass over first
	Sheet     string           // a name, or a position from 1; in JSON, the key above the table

	Columns      []string // names for all columns, in place of any in the table
	Categorical  []string // columns to train on as levels, whatever they hold
	MissingWords []string // replaces NA, null and the like
	MatchCase    bool     // train on "a" and "A" as two levels
	AllRows      bool     // take comments, totals, footnotes and repeated headers as data

	// Stdin is read for the path "-"; nil means os.Stdin.
	Stdin io.Reader
	// Note, if set, is told once of each thing that was guessed or skipped.
	Note func(string)
}

func (o *Options) validate() error {
	if o.Skip < 0 {
		return fmt.Errorf("--skip is %d; give a number of lines from 0", o.Skip)
	}
	for _, err := range []error{
		checkChoice("--format", o.Format, "text", "json", "arff"),
		checkChoice("--decimal", o.Decimal, "point", "comma"),
		checkChoice("--date-order", string(o.DateOrder), "dmy", "mdy", "ymd"),
		checkChoice("--header", o.Header, "yes", "no"),
	} {
		if err != nil {
			return err
		}
	}
	return nil
}

func checkChoice(flag, value string, choices ...string) error {
	if value == "" || slices.Contains(choices, value) {
		return nil
	}
	return fmt.Errorf("%s is %.40q; choose one of %s", flag, value, strings.Join(choices, ", "))
}
