package workbook

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// sheetRank ranks sheets by how likely each is to be the one that is meant.
type sheetRank int

const (
	emptySheet sheetRank = iota
	hasText              // perhaps only a cover page
	hasTable
	hasExpectedNames
)

// SheetOptions say which rows of a workbook are wanted.
type SheetOptions struct {
	Sheet    string   // a name, or a position from 1; "" for the likeliest
	Skip     int      // rows to pass over first
	Expected []string // column names that mark out the likeliest sheet
}

// OpenSheet chooses a sheet, and makes the book's origin name it in messages.
func (b *Book) OpenSheet(o SheetOptions) (*Sheet, error) {
	sheet, err := b.chooseSheet(o)
	if err != nil {
		return nil, err
	}
	b.origin.CountRows(fmt.Sprintf(": sheet %.40q,", sheet.Name))
	return b.newSource(sheet, o.Skip)
}

func (b *Book) chooseSheet(o SheetOptions) (sheetEntry, error) {
	sheets := b.sheets
	names := make([]string, len(sheets))
	for i, sheet := range sheets {
		names[i] = sheet.Name
	}
	if want := o.Sheet; want != "" {
		if found, err := schema.Locate([]string{want}, names); err == nil {
			return sheets[found[0]], nil
		}
		if position, err := strconv.Atoi(want); err == nil && 1 <= position && position <= len(sheets) {
			return sheets[position-1], nil
		}
		return sheetEntry{}, b.origin.Errorf("--sheet %.40q: there is no such sheet; give one of %s", want, schema.QuoteList(names))
	}
	const maxSheetsTried = 100
	var chosen sheetEntry
	best := emptySheet
	for _, sheet := range sheets[:min(len(sheets), maxSheetsTried)] {
		if visible := sheet.State == "" || sheet.State == "visible"; !visible || best == hasExpectedNames {
			continue
		}
		if rank := b.rankSheet(sheet, o); rank > best {
			chosen, best = sheet, rank
		}
	}
	if best == emptySheet {
		return sheetEntry{}, b.origin.Errorf("the workbook's visible sheets are empty")
	}
	if len(sheets) > 1 {
		b.origin.Note("read sheet %.40q of %s (--sheet overrules)", chosen.Name, schema.QuoteList(names))
	}
	return chosen, nil
}

// rankSheet puts a damaged sheet first, so that the damage is reported and no
// other sheet is read in its place.
func (b *Book) rankSheet(sheet sheetEntry, o SheetOptions) sheetRank {
	rows, err := b.newSource(sheet, 0)
	if err != nil {
		return hasExpectedNames
	}
	defer rows.Close()
	rank, named := emptySheet, false
	for range source.HeadRows + o.Skip {
		row, err := rows.Read(nil)
		switch {
		case errors.Is(err, io.EOF):
			return rank
		case err != nil, named && slices.ContainsFunc(row.Cells, sniff.LooksLikeValue):
			return hasExpectedNames
		case rank >= hasText && row.Filled() > 1 && slices.ContainsFunc(row.Cells, sniff.LooksLikeNumber):
			rank = hasTable
		case row.Filled() > 0:
			rank = max(rank, hasText)
		}
		named = named || sniff.HoldsNames(row.Texts(), o.Expected)
	}
	return max(rank, hasText)
}
