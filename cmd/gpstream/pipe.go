package main

import (
	"bufio"
	"context"
	"errors"
	"io"
	"os"

	"golang.org/x/term"
)

// pipeCmd answers requests for as long as its input is open. docs/pipe.md describes them.
type pipeCmd struct{}

func (pipeCmd) Run(ctx context.Context) error {
	if term.IsTerminal(int(os.Stdin.Fd())) {
		return errors.New("pipe is for programs, such as the Python package; to use a model by hand, see gpstream predict")
	}
	return servePipe(ctx, os.Stdin, os.Stdout)
}

// servePipe goes on reading while it works, and does not wait for the work once
// the input ends. So a caller that is killed leaves no training behind.
func servePipe(ctx context.Context, in io.Reader, out io.Writer) error {
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	requests := make(chan pipeMessage)
	go func() { end(receiveAll(ctx, bufio.NewReader(in), requests)) }()
	go func() { end(answerAll(ctx, requests, bufio.NewWriter(out))) }()
	<-ctx.Done()
	if err := context.Cause(ctx); !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

func receiveAll(ctx context.Context, in io.Reader, requests chan<- pipeMessage) error {
	for {
		request, err := readPipeMessage(in)
		if err != nil {
			return err
		}
		select {
		case requests <- request:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func answerAll(ctx context.Context, requests <-chan pipeMessage, out *bufio.Writer) error {
	models := heldModels{}
	for {
		select {
		case request := <-requests:
			if err := models.answer(ctx, request, out).write(out); err != nil {
				return err
			}
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
