package gateway

import (
	"slices"

	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

// tabulate turns inputs into the rows of a query. A lone input of two
// dimensions is a matrix in training order, whatever its name, and then there
// are no column names. Otherwise each input is a column.
func tabulate(inputs []input, reserve func(bytes int) error) (columns []string, table [][]field.Value, err error) {
	rows, width := inputs[0].rows(), inputs[0].width()
	if len(inputs) > 1 || len(inputs[0].shape) == 1 {
		if columns, err = columnNames(inputs); err != nil {
			return nil, nil, err
		}
		width = len(columns)
	}
	switch {
	case width > messages.MaxColumns:
		return nil, nil, tooLarge("the shape has more than %d values in a row; send only the model's inputs", messages.MaxColumns)
	case rows > min(maxRows, maxValues/width):
		return nil, nil, tooLarge("the shape has too many rows; send at most %d in each request", min(maxRows, maxValues/width))
	}
	for _, in := range inputs {
		// An element takes a byte at the least, so a shape alone allocates nothing.
		if len(in.data)+len(in.binary) < rows*in.width() {
			return nil, nil, within(in.place(), in.decode(func(int, field.Value) {}))
		}
	}
	if err := reserve(rows * (rowCost + width*valueCost)); err != nil {
		return nil, nil, err
	}
	values := make([]field.Value, rows*width)
	for j, in := range inputs {
		if err := in.decode(func(i int, v field.Value) { values[i*len(inputs)+j] = v }); err != nil {
			return nil, nil, within(in.place(), err)
		}
	}
	return columns, slices.Collect(slices.Chunk(values, width)), nil
}

func columnNames(inputs []input) ([]string, error) {
	names := make([]string, len(inputs))
	for j, in := range inputs {
		switch first := &inputs[0]; {
		case in.width() != 1:
			return nil, badRequest("%s has shape %s; send one matrix alone, or each column with shape [rows]", in.place(), in.shapeText())
		case in.rows() != first.rows():
			return nil, badRequest("%s has %d rows and %s has %d; give every column as many", in.place(), in.rows(), first.place(), first.rows())
		}
		names[j] = in.name
	}
	return names, nil
}
