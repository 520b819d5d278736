package main

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"math"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table"
)

type pipeReply struct {
	Error    string   `json:"error,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
	Notes    []string `json:"notes,omitempty"`

	Model   *pipeModel   `json:"model,omitempty"`
	Outputs []pipeOutput `json:"outputs,omitempty"` // in the order of their numbers in the body

	Columns []pipeColumn `json:"columns,omitempty"` // of a table in the body

	Progress *pipeProgress `json:"progress,omitempty"` // alone, in a message that comes before the reply

	body       []byte
	progressTo *bufio.Writer // nil unless the request asked
}

type pipeProgress struct {
	Stage string `json:"stage"`
	Done  int    `json:"done"`
	Total int    `json:"total"`
}

type pipeModel struct {
	Version   string      `json:"version"`
	Inputs    []pipeInput `json:"inputs"`
	Target    string      `json:"target"`
	RowWeight string      `json:"row_weight,omitempty"`
	NoiseSD   string      `json:"noise_sd,omitempty"`
	RowTime   string      `json:"row_time,omitempty"`
	Classes   []string    `json:"classes,omitempty"`
	Summary   string      `json:"summary"`
	HeldBack  pipeScores  `json:"held_back"`
}

type pipeInput struct {
	Name      string      `json:"name"`
	Kind      schema.Kind `json:"kind"`
	Relevance float64     `json:"relevance"`
}

type pipeScores struct {
	Rows     int     `json:"rows"`
	NLPD     float64 `json:"nlpd"`
	RMSE     float64 `json:"rmse"`
	Coverage float64 `json:"coverage"`
	Accuracy float64 `json:"accuracy"`
}

type pipeOutput struct {
	Name  string `json:"name"`
	Shape []int  `json:"shape"`
}

// routineNotes start the reader's notes that tell only of what the caller's types or options asked for.
var routineNotes = []string{"read as ", "kept rows with ", "filled ", "rows with missing values are ", "rows of weight 0 ", "the rows count ", "the rows have their own "}

// note sorts what the command would print, so that a caller can raise the warnings and log the rest.
func (r *pipeReply) note(text string) {
	text = strings.TrimPrefix(text, table.FrameName+": ")
	startsWith := func(start string) bool { return strings.HasPrefix(text, start) }
	if slices.ContainsFunc(routineNotes, startsWith) || strings.Contains(text, ": read as numbers in ") {
		r.Notes = append(r.Notes, text)
		return
	}
	r.Warnings = append(r.Warnings, strings.TrimPrefix(text, "warning: "))
}

func (r *pipeReply) progress(stage string, done, total int) {
	if r.progressTo != nil {
		ahead := pipeReply{Progress: &pipeProgress{stage, done, total}}
		_ = ahead.message(nil).write(r.progressTo) // the writer keeps its first error for the reply
	}
}

func (r *pipeReply) describe(h *model.Head) {
	var summary strings.Builder
	summarise(&summary, h)
	s := h.Summary
	r.Model = &pipeModel{
		Version: h.Version, Inputs: make([]pipeInput, len(h.Schema.Inputs)), Target: h.Schema.Target.Name, Classes: h.Schema.Classes(),
		Summary: summary.String(), HeldBack: pipeScores{s.HeldBack, s.NLPD, s.RMSE, s.Coverage, s.Accuracy},
	}
	r.Model.RowWeight, r.Model.NoiseSD, r.Model.RowTime = nameOf(h.Schema.RowWeight), nameOf(h.Schema.NoiseSD), nameOf(h.Schema.RowTime)
	for _, relevance := range h.Relevances() {
		c := h.Schema.Inputs[relevance.Column]
		r.Model.Inputs[relevance.Column] = pipeInput{c.Name, c.Kind, relevance.Share}
	}
}

// nameOf is empty for a column that the model lacks.
func nameOf(c *schema.Column) string {
	if c == nil {
		return ""
	}
	return c.Name
}

func (r *pipeReply) attachModel(m *model.Model) error {
	for _, warning := range m.Head.Summary.Warnings {
		r.Warnings = append(r.Warnings, cli.WarningWithRemedy(warning))
	}
	var file bytes.Buffer
	if err := m.Write(&file); err != nil {
		return err
	}
	r.body = file.Bytes()
	return nil
}

func (r *pipeReply) attachPrediction(p *prediction.Prediction, outputs []prediction.Output) {
	rows := prediction.Rows(p)
	r.body = make([]byte, 0, 8*prediction.Values(p))
	for _, o := range outputs {
		if o.Texts != nil { // a label follows from the probabilities
			continue
		}
		shape := []int{rows}
		if o.Lists != nil {
			shape = append(shape, len(o.Columns))
		}
		name := o.Name
		if name == "" { // the ends of the interval are named only as columns
			name = o.Columns[0]
		}
		r.Outputs = append(r.Outputs, pipeOutput{name, shape})
		for i := range rows {
			for _, v := range o.Row(p, i) {
				r.body = binary.LittleEndian.AppendUint64(r.body, math.Float64bits(v))
			}
		}
	}
}

// message gives the reply, or err in place of its results.
func (r *pipeReply) message(err error) pipeMessage {
	head, encodingErr := json.Marshal(r)
	if err := cmp.Or(err, encodingErr); err != nil {
		head, _ = json.Marshal(pipeReply{Error: cli.ErrorWithRemedy(err)}) // text alone always encodes
		return pipeMessage{head: head}
	}
	return pipeMessage{head, r.body}
}
