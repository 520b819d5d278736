package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/alecthomas/kong"

	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/schema"
)

// pipeProtocol rises if a request or a reply changes its meaning. Earlier ones must then still be served.
const pipeProtocol = 1

type pipeRequest struct {
	Protocol int     `json:"protocol"`
	Do       string  `json:"do"`
	Model    int64   `json:"model"`  // the caller's number for the model to use
	As       int64   `json:"as"`     // and for the one that is made
	Forget   []int64 `json:"forget"` // models that it has done with
	Progress bool    `json:"progress"`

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

	Schema json.RawMessage `json:"schema"` // of read; a later service's may have more fields
	Learn  bool            `json:"learn"`

	Rows    int          `json:"rows"`
	Columns []pipeColumn `json:"columns"`

	body []byte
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

// weightedHead returns h with the weight column that the request names, so that a model need not have been trained with one.
func (r *pipeRequest) weightedHead(h *model.Head) (*model.Head, error) {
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
