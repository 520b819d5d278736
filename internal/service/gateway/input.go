package gateway

import (
	"fmt"

	"github.com/gpstream/gpstream/pkg/field"
)

const shapeAdvice = "give [rows, inputs] for a matrix, or [rows] for a named column"

// input is a tensor whose elements are not yet decoded.
type input struct {
	name     string
	datatype datatype
	shape    []int

	data       jsonValue // or else
	binarySize *int
	binary     []byte
}

func (in *input) rows() int { return in.shape[0] }

func (in *input) width() int {
	if len(in.shape) == 1 {
		return 1
	}
	return in.shape[1]
}

func (in *input) place() string { return fmt.Sprintf("input %.40q", in.name) }

func (in *input) read(c *cursor, r *request) error {
	err := c.object("it", func(name string) error { return in.readField(c, r, name) })
	switch {
	case err != nil:
		return err
	case in.name == "":
		return badRequest(`it has no "name"; give a column's, or any for a matrix`)
	case in.datatype == "":
		return badRequest(`it has no "datatype"; give FP64 for numbers, BYTES for text, or BOOL`)
	case in.datatype.format().family == unknownFamily:
		return unknown("datatype", string(in.datatype), "give FP16, FP32, FP64, INT8 to INT64, UINT8 to UINT64, BOOL or BYTES")
	case len(in.shape) == 0:
		return badRequest(`it has no "shape"; %s`, shapeAdvice)
	case in.data == nil && in.binarySize == nil:
		return badRequest(`it has no "data"; give a list of its values, row by row`)
	case in.data != nil && in.binarySize != nil:
		return badRequest(`it has both "data" and "binary_data_size"; give one`)
	}
	return nil
}

func (in *input) readField(c *cursor, r *request, name string) error {
	switch name {
	case "name":
		return c.text(name, &in.name)
	case "datatype":
		return c.text(name, (*string)(&in.datatype))
	case "shape":
		return c.list(`"shape"`, func() error { return in.addDimension(c.next()) })
	case "data":
		if !c.skipNull() {
			in.data = c.next() // for later, as the shape and the datatype may follow it
		}
		return nil
	case "parameters":
		return r.readTensorParameters(c, "binary_data_size", func(string) error {
			value := c.next()
			size, ok := value.count()
			if !ok {
				return value.mismatch(`"binary_data_size"`, "a number of bytes")
			}
			in.binarySize = &size
			return nil
		})
	}
	return unknown("field", name, "an input takes name, datatype, shape, data and parameters")
}

func (in *input) addDimension(value jsonValue) error {
	size, ok := value.count()
	switch {
	case len(in.shape) == 2:
		return badRequest(`"shape" has more than two dimensions; %s`, shapeAdvice)
	case !ok || size == 0:
		return value.mismatch(`a dimension of "shape"`, "a whole number from 1")
	}
	in.shape = append(in.shape, size)
	return nil
}

// decode passes each element to store, row by row.
func (in *input) decode(store func(i int, v field.Value)) error {
	format, want, got := in.datatype.format(), in.rows()*in.width(), 0
	accept := func(v field.Value, err error) error {
		if got == want {
			return badRequest("shape %s has %d values and the data has more; make them agree", in.shapeText(), want)
		}
		if err != nil {
			return within(fmt.Sprintf("row %d, value %d", got/in.width()+1, got%in.width()+1), err)
		}
		store(got, v)
		got++
		return nil
	}
	var err error
	if in.data != nil {
		err = in.eachJSON(func(element jsonValue) error { return accept(format.fromJSON(element)) })
	}
	for rest := in.binary; len(rest) > 0 && err == nil; {
		err = accept(format.takeBinary(&rest))
	}
	if err == nil && got < want {
		return badRequest("shape %s has %d values and the data has %d; make them agree", in.shapeText(), want, got)
	}
	return err
}

// eachJSON visits data that is flat, or nested just as the shape says.
func (in *input) eachJSON(visit func(jsonValue) error) error {
	c := &cursor{in.data}
	row, nested := 0, false
	return c.list(`"data"`, func() error {
		row++
		if row == 1 {
			nested = len(in.shape) == 2 && c.peek() == '['
		}
		if !nested {
			return visit(c.next())
		}
		width := 0
		err := c.list("a row of nested data", func() error { width++; return visit(c.next()) })
		if err == nil && width != in.width() {
			return badRequest("row %d has %d values and shape %s says %d; make them agree", row, width, in.shapeText(), in.width())
		}
		return err
	})
}

func (in *input) shapeText() string {
	if len(in.shape) == 1 {
		return fmt.Sprintf("[%d]", in.rows())
	}
	return fmt.Sprintf("[%d, %d]", in.rows(), in.width())
}
