package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/prediction"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/table/feed"
)

// heldModels are those of one pipe, by the numbers that its caller gave them.
type heldModels map[int64]heldModel

type heldModel struct {
	*model.Model
	predictor *engine.Predictor
	tables    cli.TableFlags // for the tables that it is given
}

// answer returns the reply. If the request asks for its progress, that goes to out meanwhile.
func (held heldModels) answer(ctx context.Context, m pipeMessage, out *bufio.Writer) pipeMessage {
	var reply pipeReply
	request, err := decodePipeRequest(m)
	if err != nil {
		return reply.message(err)
	}
	if request.Progress {
		reply.progressTo = out
	}
	return reply.message(held.do(ctx, request, &reply))
}

func (held heldModels) do(ctx context.Context, request *pipeRequest, reply *pipeReply) error {
	for _, number := range request.Forget {
		delete(held, number)
	}
	switch request.Do {
	case "train":
		return held.train(ctx, request, reply)
	case "load":
		return held.load(request, reply)
	case "update":
		return held.update(ctx, request, reply)
	case "refit":
		return held.refit(ctx, request, reply)
	case "predict":
		return held.predict(ctx, request, reply)
	case "report":
		return held.report(ctx, request, reply)
	case "read":
		return readForService(request, reply)
	}
	return fmt.Errorf("%.40q is not something to do; use train, load, update, refit, predict, report or read", request.Do)
}

func (held heldModels) keep(number int64, m *model.Model, tables cli.TableFlags, reply *pipeReply) {
	held[number] = heldModel{m, engine.NewPredictor(m, engine.DefaultMemory), tables}
	reply.describe(m.Head)
}

func (held heldModels) find(number int64) (heldModel, error) {
	m, ok := held[number]
	if !ok {
		return m, fmt.Errorf("there is no model %d; train or load it first", number)
	}
	return m, nil
}

func (held heldModels) train(ctx context.Context, request *pipeRequest, reply *pipeReply) error {
	flags, err := request.trainingFlags()
	if err != nil {
		return err
	}
	o, err := flags.options()
	if err != nil {
		return err
	}
	r, err := request.openTable(flags.TableFlags, reply.note)
	if err != nil {
		return err
	}
	defer r.Close()
	m, err := flags.train(ctx, train.Runner{Progress: reply.progress}, r, request.Target, o)
	if err != nil {
		return err
	}
	offerInducing(o, m.Head, func(note string) { reply.Notes = append(reply.Notes, note) })
	held.keep(request.As, m, flags.TableFlags, reply)
	return reply.attachModel(m)
}

func (held heldModels) load(request *pipeRequest, reply *pipeReply) error {
	flags, err := request.trainingFlags()
	if err != nil {
		return err
	}
	m, err := model.Read(bytes.NewReader(request.body))
	if err != nil {
		return err
	}
	held.keep(request.As, m, flags.TableFlags, reply)
	return nil
}

func (held heldModels) update(ctx context.Context, request *pipeRequest, reply *pipeReply) error {
	m, err := held.find(request.Model)
	if err != nil {
		return err
	}
	window, err := checkWindow(request.Window)
	if err != nil {
		return err
	}
	r, h, err := m.openLabelled(request, reply.note)
	if err != nil {
		return err
	}
	more, err := feed.NewRows(r, h)
	if err != nil {
		return err
	}
	updated, err := train.Runner{Progress: reply.progress}.Update(ctx, m.Model, more, window)
	if err != nil {
		return err
	}
	held.keep(request.As, updated, m.tables, reply)
	return reply.attachModel(updated)
}

func (held heldModels) refit(ctx context.Context, request *pipeRequest, reply *pipeReply) error {
	m, err := held.find(request.Model)
	if err != nil {
		return err
	}
	refitted, contest, err := train.Runner{Progress: reply.progress}.Refit(ctx, m.Model, labelled.Rows{}, 0)
	if err != nil {
		return err
	}
	reply.Notes = append(reply.Notes, describeContest(contest))
	held.keep(request.As, refitted, m.tables, reply)
	return reply.attachModel(refitted)
}

func (held heldModels) predict(ctx context.Context, request *pipeRequest, reply *pipeReply) error {
	m, err := held.find(request.Model)
	if err != nil {
		return err
	}
	asked, err := request.outputs(m.Head.Schema.Shape())
	if err != nil {
		return err
	}
	r, err := request.openQueries(&m.Head.Schema, m.tables, reply.note)
	if err != nil {
		return err
	}
	p, err := feed.Answerer{Head: m.Head, Predictor: m.predictor, Request: asked, Note: reply.note}.All(ctx, r)
	if err != nil {
		return err
	}
	reply.attachPrediction(p, prediction.Outputs(m.Head.Schema.Shape(), asked))
	return nil
}
