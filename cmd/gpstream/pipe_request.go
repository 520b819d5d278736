package main

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"github.com/alecthomas/kong"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table"
	"github.com/gpstream/gpstream/pkg/field"
)

// pipeProtocol rises if a request or a reply changes its meaning. Earlier ones must then still be served.
const pipeProtocol = 1

type pipeRequest struct {
	Protocol int     `json:"protocol"`
	Do       string  `json:"do"`
	Model    int64   `json:"model"`  // the caller's number for the model to use
	As       int64   `json:"as"`     // and for the one that is made
	Forget   []int64 `json:"forget"` // models that it has done with

	Flags  []string `json:"flags"` // of train
	Target string   `json:"target"`

	Window    *int   `json:"window"` // of update
	RowWeight string `json:"row_weight"`

	Level     float64   `json:"level"`
	Quantiles []float64 `json:"quantiles"`
	Above     []float64 `json:"above"`
	With      []string  `json:"with"`
	Samples   int       `json:"samples"`
	Seed      uint64    `json:"seed"`
	Observed  bool      `json:"observed"`
	RowOffset uint64    `json:"row_offset"`

	Rows    int          `json:"rows"`
	Columns []pipeColumn `json:"columns"`

	body []byte
}

type pipeColumn struct {
	Name   string   `json:"name"`
	Texts  []string `json:"texts"`  // if not nil, the column's numbers are places in it
	Labels bool     `json:"labels"` // it holds labels, even if they look like numbers
}

func decodePipeRequest(m pipeMessage) (*pipeRequest, error) {
	r := &pipeRequest{body: m.body}
	decoder := json.NewDecoder(bytes.NewReader(m.head))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(r)
	switch {
	case r.Protocol > pipeProtocol:
		return nil, fmt.Errorf("the request is in protocol %d, and this program speaks up to %d; upgrade gpstream", r.Protocol, pipeProtocol)
	case err != nil:
		return nil, fmt.Errorf("the request cannot be read (%w); if its sender is newer than this program, upgrade gpstream", err)
	case r.Protocol < 1:
		return nil, fmt.Errorf(`the request names no protocol; add "protocol": %d`, pipeProtocol)
	}
	return r, nil
}

// trainingFlags uses the command's own parser, and so has its defaults and its messages.
func (r *pipeRequest) trainingFlags() (*trainingFlags, error) {
	var flags trainingFlags
	parser, err := kong.New(&flags, kong.NoDefaultHelp(), kong.Vars{"rules": ""})
	if err != nil {
		return nil, err
	}
	_, err = parser.Parse(r.Flags)
	return &flags, err
}

// headForUpdate returns h with the weight column that the request names, so that a model need not have been trained with one.
func (r *pipeRequest) headForUpdate(h *model.Head) (*model.Head, error) {
	if r.RowWeight == "" {
		return h, nil
	}
	if !slices.ContainsFunc(r.Columns, func(c pipeColumn) bool { return c.Name == r.RowWeight }) {
		return nil, fmt.Errorf(`"row_weight" is %.40q; name a column of the table`, r.RowWeight)
	}
	weighted := *h
	weighted.Schema.RowWeight = &schema.Column{Name: r.RowWeight, Kind: schema.Numeric}
	if err := weighted.Schema.Validate(); err != nil {
		return nil, fmt.Errorf(`"row_weight": %w; name a column that is neither an input nor the target`, err)
	}
	return &weighted, nil
}

func (r *pipeRequest) outputs(shape prediction.Shape) (prediction.Request, error) {
	asked, err := prediction.With(prediction.Request{
		Level: r.Level, Quantiles: r.Quantiles, Above: r.Above, Samples: r.Samples, Seed: r.Seed, Observed: r.Observed, RowOffset: r.RowOffset,
	}, r.With)
	if err != nil {
		return asked, err
	}
	return asked, prediction.CheckFor(shape, asked)
}

// openTable reads the body as little-endian float64, a column after another.
func (r *pipeRequest) openTable(flags cli.TableFlags, note func(string)) (*table.Reader, error) {
	if r.Rows < 0 || r.Rows > len(r.body) || len(r.body) != 8*r.Rows*len(r.Columns) {
		return nil, fmt.Errorf("the request has %d bytes for %d rows of %d columns; give 8 for each cell", len(r.body), r.Rows, len(r.Columns))
	}
	frame := table.Frame{Rows: r.Rows, At: r.cell}
	for j, c := range r.Columns {
		if err := r.checkPlaces(j); err != nil {
			return nil, err
		}
		frame.Columns, frame.Labels = append(frame.Columns, c.Name), append(frame.Labels, c.Labels)
	}
	return table.OpenFrame(frame, flags.ReaderOptions(note))
}

func (r *pipeRequest) checkPlaces(column int) error {
	c := r.Columns[column]
	if c.Texts == nil {
		return nil
	}
	for row := range r.Rows {
		if v := r.number(row, column); v < 0 || v >= float64(len(c.Texts)) || v > math.Floor(v) {
			return fmt.Errorf("row %d, column %.40q: %g is not a place among its %d texts", row+1, c.Name, v, len(c.Texts))
		}
	}
	return nil
}

func (r *pipeRequest) number(row, column int) float64 {
	return math.Float64frombits(binary.LittleEndian.Uint64(r.body[8*(column*r.Rows+row):]))
}

func (r *pipeRequest) cell(row, column int) field.Value {
	v, texts := r.number(row, column), r.Columns[column].Texts
	if texts == nil || math.IsNaN(v) {
		return field.Number(v)
	}
	return field.Text(texts[int(v)])
}
