package messages

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gpstream/gpstream/internal/support/pyjson"
	"github.com/gpstream/gpstream/pkg/field"
)

const maxDeadline = 24 * time.Hour

// DecodeQuery reads a query in either encoding. It refuses whatever it might
// otherwise misread: unknown or repeated fields, null or zero for a setting,
// and infinite numbers. In a row, NaN is a missing value and a msgpack timestamp is text.
//
// Its error is an [*Error]; [QueryID] tells whom to send it to.
func DecodeQuery(data []byte) (Query, error) {
	decoder := queryDecoder{tokens: newTokenizer(data)}
	if err := decoder.decodeAll(data, decoder.field); err != nil {
		return Query{}, err
	}
	return decoder.query, nil
}

// decodeAll passes each field of the message to read. Its error is an [*Error].
func (d *queryDecoder) decodeAll(data []byte, read func(name string, value token) error) error {
	err := d.decode(read)
	if err == nil && EncodingOf(data) == JSON {
		if _, invalid := pyjson.Standard(data); invalid != nil {
			err = fmt.Errorf("the query is not valid JSON: %w", invalid)
		}
	}
	if err == nil {
		return nil
	}
	if refusal, ok := errors.AsType[*Error](err); ok {
		return refusal
	}
	return &Error{Code: BadQuery, Message: err.Error()}
}

// QueryID finds the id of a query without decoding its rows, and even if the
// rest is damaged. It returns "" if there is none.
func QueryID(data []byte) string {
	tokens := newTokenizer(data)
	if first, err := tokens.next(); err != nil || first.kind != mapStart {
		return ""
	}
	for {
		key, err := tokens.next()
		if err != nil || key.kind != scalar {
			return ""
		}
		value, err := tokens.next()
		if err != nil || skipValue(tokens, value) != nil {
			return ""
		}
		if key.value == field.Text("id") && value.is(field.KindText) {
			return value.value.String()
		}
	}
}

type queryDecoder struct {
	tokens tokenizer
	query  Query
}

func (d *queryDecoder) decode(read func(name string, value token) error) error {
	if first, err := d.tokens.next(); err != nil || first.kind != mapStart {
		return errors.New(`the query is not a map in JSON or msgpack; send one like {"id": "a1", "rows": [[0.1, 2]]}`)
	}
	seen := make([]string, 0, 12)
	err := d.each(func(key token) error {
		if !key.is(field.KindText) {
			return fmt.Errorf("the query has %v as a key; keys are text", key)
		}
		name := key.value.String()
		if slices.Contains(seen, name) {
			return fmt.Errorf("the query gives %v twice", key)
		}
		seen = append(seen, name)
		value, err := d.tokens.next()
		if err != nil {
			return err
		}
		return read(name, value)
	})
	switch {
	case err != nil:
		return err
	case d.tokens.remaining() > 0:
		return fmt.Errorf("%d stray bytes follow the query; send one query in each message", d.tokens.remaining())
	case len(d.query.Rows) == 0:
		return errors.New(`the query has no rows; give "rows" as a list of lists, like [[0.1, 2]]`)
	}
	return nil
}

// each calls visit with the first token of every item of the open list or map.
func (d *queryDecoder) each(visit func(token) error) error {
	for {
		t, err := d.tokens.next()
		if err != nil || t.kind == end {
			return err
		}
		if err := visit(t); err != nil {
			return err
		}
	}
}

func (d *queryDecoder) field(name string, value token) error {
	options := &d.query.Options
	switch name {
	case "id":
		if value.is(field.KindText) {
			d.query.ID = value.value.String()
		}
		return skipValue(d.tokens, value)
	case "rows":
		return d.rows(value)
	case "columns":
		return d.columns(value)
	case "rule":
		return setName(&options.Rule, name, value)
	case "space":
		return setName(&options.Space, name, value)
	case "weights":
		return setName(&options.Weights, name, value)
	case "across":
		return setName(&options.Across, name, value)
	case "top":
		return setCount(&options.Top, name, value)
	case "groups":
		return setCount(&options.Groups, name, value)
	case "temperature":
		return setPositive(&options.Temperature, name, value)
	case "penalty":
		return setPositive(&options.Penalty, name, value)
	case "quantiles":
		return d.numbers(&d.query.Quantiles, name, value, "a list of probabilities, like [0.1, 0.9]")
	case "above":
		return d.numbers(&d.query.Above, name, value, "a list of values of the target, like [100, 250]")
	case "with":
		return d.with(value)
	case "samples":
		return cmp.Or(setCount(&d.query.Samples, name, value), d.query.checkRequest())
	case "seed":
		return setWhole(&d.query.Seed, name, value, "a whole number from 0, below 2⁵³")
	case "observed":
		return setTruth(&d.query.Observed, name, value)
	case "row_offset":
		return setWhole(&d.query.RowOffset, name, value, "the number of rows that came before these")
	case "deadline_ms":
		return setDeadline(&d.query.Deadline, name, value)
	case "min_revision":
		return setWhole(&d.query.MinRevision, name, value, "the revision of a result")
	}
	return fmt.Errorf("unknown field %.40q; a query takes id, rows, columns, rule, top, space, weights, "+
		"temperature, groups, penalty, across, quantiles, above, with, samples, seed, observed, row_offset, deadline_ms and min_revision", name)
}

func (d *queryDecoder) rows(first token) error {
	if first.kind != listStart {
		return fmt.Errorf(`"rows" is %v; give a list of lists, like [[0.1, 2]]`, first)
	}
	width := 8              // a guess, until the first row tells
	var spare []field.Value // rows are cut from blocks, which grow with the rows that have come
	return d.each(func(start token) error {
		i := len(d.query.Rows)
		if i == MaxRows {
			return &Error{Code: TooLarge, MaxRows: MaxRows,
				Message: fmt.Sprintf("the query has more than %d rows; split it", MaxRows)}
		}
		if start.kind != listStart {
			return fmt.Errorf("row %d is %v; give each row as a list, like [[0.1, 2]]", i+1, start)
		}
		if len(spare) < width {
			spare = make([]field.Value, max(width, min(i*width, d.tokens.remaining(), 4096)))
		}
		row, err := d.row(i, spare[:0:width])
		spare = spare[width:]
		d.query.Rows, width = append(d.query.Rows, row), len(row)
		return err
	})
}

func (d *queryDecoder) row(i int, row []field.Value) ([]field.Value, error) {
	row = d.tokens.appendFloats(row)
	err := d.each(func(t token) error {
		switch {
		case len(row) >= MaxColumns:
			return Errorf(TooLarge, "row %d has more than %d values; send only the model's inputs", i+1, MaxColumns)
		case t.kind != scalar:
			return fmt.Errorf("row %d, value %d is %v; send a number, text, true, false or null", i+1, len(row)+1, t)
		case math.IsNaN(t.value.Float()): // as NumPy and pandas mark a gap
			t.value = field.Value{}
		case !finite(t.value.Float()):
			return notFinite(i, len(row), t.value.Float())
		}
		if row = append(row, t.value); cap(row) <= MaxColumns {
			row = d.tokens.appendFloats(row)
		}
		return nil
	})
	return row, err
}

func (d *queryDecoder) columns(first token) error {
	if first.kind != listStart {
		return badSetting("columns", first, "a list of names")
	}
	err := d.each(func(t token) error {
		if len(d.query.Columns) == MaxColumns {
			return Errorf(TooLarge, "the query names more than %d columns; send only the model's inputs", MaxColumns)
		}
		if !t.is(field.KindText) {
			return fmt.Errorf("column %d is %v; name columns with text", len(d.query.Columns)+1, t)
		}
		d.query.Columns = append(d.query.Columns, t.value.String())
		return nil
	})
	if err == nil && len(d.query.Columns) == 0 {
		return errors.New(`"columns" is empty; name every value of a row, or leave the field out`)
	}
	return err
}

// numbers reads one of the request's lists, which is checked as it grows.
func (d *queryDecoder) numbers(dst *[]float64, name string, first token, want string) error {
	if first.kind != listStart {
		return badSetting(name, first, want)
	}
	err := d.each(func(t token) error {
		if !t.is(field.KindNumber) {
			return fmt.Errorf("%q holds %v; give %s", name, t, want)
		}
		*dst = append(*dst, t.value.Float())
		return d.query.checkRequest()
	})
	if err == nil && len(*dst) == 0 {
		return fmt.Errorf("%q is empty; give %s, or leave the field out", name, want)
	}
	return err
}

func (d *queryDecoder) with(first token) error {
	const want = `a list of outputs, like ["novelty"]`
	if first.kind != listStart {
		return badSetting("with", first, want)
	}
	return d.each(func(t token) error {
		if !t.is(field.KindText) {
			return fmt.Errorf(`"with" holds %v; give %s`, t, want)
		}
		if !slices.Contains(d.query.With, t.value.String()) {
			d.query.With = append(d.query.With, t.value.String())
		}
		return d.query.checkRequest()
	})
}

// A zero setting stands for "the rule's own" in combine.Options, so one that
// is sent explicitly must be refused here or it would be taken for that.

func setName[T ~string](dst *T, name string, t token) error {
	const longest = 64 // keeps the error that quotes an unknown name short
	if !t.is(field.KindText) || t.value.String() == "" || len(t.value.String()) > longest {
		return badSetting(name, t, "a name")
	}
	*dst = T(t.value.String())
	return nil
}

func setCount(dst *int, name string, t token) error {
	v := t.value.Float()
	if !t.is(field.KindNumber) || v != math.Trunc(v) || v < 1 || v > math.MaxInt32 {
		return badSetting(name, t, "a whole number from 1")
	}
	*dst = int(v)
	return nil
}

// setWhole takes 0, which is a seed like any other, and the revision of a model that has learnt nothing yet.
func setWhole(dst *uint64, name string, t token, want string) error {
	v := t.value.Float()
	if !t.is(field.KindNumber) || v != math.Trunc(v) || v < 0 || v >= 1<<53 {
		return badSetting(name, t, want)
	}
	*dst = uint64(v)
	return nil
}

func setTruth(dst *bool, name string, t token) error {
	if !t.is(field.KindBool) {
		return badSetting(name, t, "true or false")
	}
	*dst = t.value.Float() != 0
	return nil
}

func setPositive(dst *float64, name string, t token) error {
	v := t.value.Float()
	if !t.is(field.KindNumber) || !finite(v) || v <= 0 {
		return badSetting(name, t, "a finite number above 0")
	}
	*dst = v
	return nil
}

func setDeadline(dst *time.Duration, name string, t token) error {
	var ms float64
	if setPositive(&ms, name, t) != nil || ms > float64(maxDeadline.Milliseconds()) {
		return badSetting(name, t, "milliseconds above 0 and up to a day")
	}
	*dst = max(1, time.Duration(math.Round(ms*float64(time.Millisecond))))
	return nil
}

func badSetting(name string, t token, want string) error {
	return fmt.Errorf("%q is %v; give %s, or leave the field out", name, t, want)
}
