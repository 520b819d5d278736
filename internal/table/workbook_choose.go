package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/gpstream/gpstream/internal/core/schema"
)

// sheetRank ranks sheets by how likely each is to be the one that is meant.
type sheetRank int

const (
	emptySheet sheetRank = iota
	hasText              // perhaps only a cover page
	hasTable
	hasExpectedNames
)

func (r *Reader) startSheet(expected []string) error {
	sheet, err := r.chooseSheet(expected)
	if err != nil {
		return err
	}
	r.countRows(fmt.Sprintf(": sheet %.40q,", sheet.Name))
	source, err := r.book.openSheet(r.origin, sheet, r.options.Skip)
	if err != nil {
		return err
	}
	r.source, r.padded = source, true
	r.closers = append(r.closers, source.part.Close)
	return nil
}

func (r *Reader) chooseSheet(expected []string) (sheetEntry, error) {
	sheets := r.book.sheets
	names := make([]string, len(sheets))
	for i, sheet := range sheets {
		names[i] = sheet.Name
	}
	if want := r.options.Sheet; want != "" {
		if found, err := schema.Locate([]string{want}, names); err == nil {
			return sheets[found[0]], nil
		}
		if position, err := strconv.Atoi(want); err == nil && 1 <= position && position <= len(sheets) {
			return sheets[position-1], nil
		}
		return sheetEntry{}, r.errorf("--sheet %.40q: there is no such sheet; give one of %s", want, schema.QuoteList(names))
	}
	const maxSheetsTried = 100
	var chosen sheetEntry
	best := emptySheet
	for _, sheet := range sheets[:min(len(sheets), maxSheetsTried)] {
		if visible := sheet.State == "" || sheet.State == "visible"; !visible || best == hasExpectedNames {
			continue
		}
		if rank := r.rankSheet(sheet, expected); rank > best {
			chosen, best = sheet, rank
		}
	}
	if best == emptySheet {
		return sheetEntry{}, r.errorf("the workbook's visible sheets are empty")
	}
	if len(sheets) > 1 {
		r.note("read sheet %.40q of %s (--sheet overrules)", chosen.Name, schema.QuoteList(names))
	}
	return chosen, nil
}

// rankSheet puts a damaged sheet first, so that the damage is reported and no
// other sheet is read in its place.
func (r *Reader) rankSheet(sheet sheetEntry, expected []string) sheetRank {
	source, err := r.book.openSheet(r.origin, sheet, 0)
	if err != nil {
		return hasExpectedNames
	}
	defer source.part.Close()
	rank, named := emptySheet, false
	for range headRows + r.options.Skip {
		row, err := source.read(nil)
		switch {
		case errors.Is(err, io.EOF):
			return rank
		case err != nil, named && slices.ContainsFunc(row.cells, looksLikeValue):
			return hasExpectedNames
		case rank >= hasText && row.filled() > 1 && slices.ContainsFunc(row.cells, looksLikeNumber):
			rank = hasTable
		case row.filled() > 0:
			rank = max(rank, hasText)
		}
		named = named || holdsNames(row, expected)
	}
	return max(rank, hasText)
}
