package cli

import (
	"errors"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table"
)

// TableFlags overrule what is otherwise worked out from a table's content.
type TableFlags struct {
	Sheet       string   `group:"Table" placeholder:"NAME" help:"Sheet of a workbook, by name or position, or key in a JSON document (default: the first that fits)."`
	Format      string   `group:"Table" placeholder:"text|json|arff" help:"Read text as delimited cells, JSON or ARFF."`
	Encoding    string   `group:"Table" placeholder:"NAME" help:"Text encoding, such as windows-1250 or shift_jis."`
	Separator   string   `group:"Table" placeholder:"CHAR" help:"Between cells: a character, or tab, space or none."`
	Decimal     string   `group:"Table" placeholder:"point|comma" help:"The decimal mark."`
	DateOrder   string   `group:"Table" placeholder:"dmy|mdy|ymd" help:"How to read dates such as 01/02/2024."`
	Header      string   `group:"Table" placeholder:"yes|no" help:"Whether the first row names the columns."`
	Skip        int      `group:"Table" placeholder:"N" help:"Lines above the table."`
	Columns     []string `group:"Table" placeholder:"NAME" help:"Names for all the columns, in place of any header."`
	NA          wordList `group:"Table" name:"na" placeholder:"WORD" help:"Words for a missing value, in place of NA, null and the like; COL=WORD for one column."`
	Categorical []string `group:"Table" placeholder:"COL" help:"In training, take these columns as labels even if they hold numbers."`
	MatchCase   bool     `group:"Table" help:"In training, keep labels apart that differ only in case, however rare."`
	AllRows     bool     `group:"Table" help:"Take # lines, units, summary rows, footnotes and repeated headers as data."`
}

// wordList may start with a code such as -999, which the parser would take for another flag.
type wordList []string

// Decode implements [kong.MapperValue].
func (w *wordList) Decode(ctx *kong.DecodeContext) error {
	token := ctx.Scan.Pop()
	text, ok := token.Value.(string)
	if !ok || token.Type == kong.UntypedToken && strings.HasPrefix(text, "--") && strings.Trim(text, "-") != "" {
		return errors.New(`missing value, expecting "WORD,..."`)
	}
	*w = append(*w, kong.SplitEscaped(text, ',')...)
	return nil
}

// Open opens files and folders as one table, or standard input for "-". It tells
// note, once each, what it guessed or skipped.
func (f TableFlags) Open(paths []string, note func(string)) (*table.Reader, error) {
	return table.OpenAll(paths, f.ReaderOptions(note))
}

// ReaderOptions returns what the flags say.
func (f TableFlags) ReaderOptions(note func(string)) table.Options {
	return table.Options{
		Sheet:        f.Sheet,
		Format:       f.Format,
		Encoding:     f.Encoding,
		Separator:    f.Separator,
		Decimal:      f.Decimal,
		DateOrder:    schema.DateOrder(f.DateOrder),
		Header:       f.Header,
		Skip:         f.Skip,
		Columns:      f.Columns,
		MissingWords: f.NA,
		Categorical:  f.Categorical,
		MatchCase:    f.MatchCase,
		AllRows:      f.AllRows,
		Note:         note,
	}
}
