package publish_test

import (
	"math"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/client"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
	"github.com/gpstream/gpstream/pkg/publish"
)

func TestAModelAnswersOncePublishedAndLearntRowsAreGuarded(t *testing.T) {
	url, stop := startService()
	defer stop()
	conn, err := nats.Connect(url)
	pipetest.Must(t, err)
	defer conn.Close()
	ctx, service, rows := t.Context(), client.New(conn), [][]field.Value{field.Numbers(5.5)}
	publishAndAsk := func(slope float64, o publish.Options) publish.Receipt {
		t.Helper()
		receipt, err := publish.Model(ctx, conn, "line", line(slope), o)
		pipetest.Must(t, err)
		result, err := service.Predict(ctx, "line", messages.Query{Rows: rows})
		pipetest.Must(t, err)
		if result.Version != receipt.Version || math.Abs(result.Mean[0]-5.5*slope) > 0.1 {
			t.Errorf("version %s answered %g; want %s and %g", result.Version, result.Mean[0], receipt.Version, 5.5*slope)
		}
		return receipt
	}

	publishAndAsk(2, publish.Options{Learn: true})
	_, err = service.Learn(ctx, "line", messages.Examples{Rows: rows, Targets: field.Numbers(11)})
	pipetest.Must(t, err)
	other := line(3)
	for want, o := range map[string]publish.Options{
		"has learnt 1 row": {},
		"set Learn":        {Window: 100},
		"at least 10":      {Learn: true, Window: -1},
		"use Keep or Drop": {Learnt: "forget"},
	} {
		if _, err := publish.Model(ctx, conn, "line", other, o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if receipt := publishAndAsk(3, publish.Options{Learnt: publish.Drop}); !strings.Contains(receipt.Note, "dropped the 1 row") {
		t.Errorf("the note is %q", receipt.Note)
	}
}

func TestANameIsSteeredFromGo(t *testing.T) {
	url, stop := startService()
	defer stop()
	conn, err := nats.Connect(url)
	pipetest.Must(t, err)
	defer conn.Close()
	ctx, service, rows := t.Context(), client.New(conn), [][]field.Value{field.Numbers(5.5)}
	name := publish.Name{Conn: conn, Name: "line"}
	wantMean := func(want float64, revision uint64) {
		t.Helper()
		result, err := service.Predict(ctx, "line", messages.Query{Rows: rows, MinRevision: revision})
		if err != nil || math.Abs(result.Mean[0]-want) > 0.1 {
			t.Fatalf("got %+v, %v; want a mean of %v", result, err, want)
		}
	}
	first, err := publish.Model(ctx, conn, "line", line(2), publish.Options{Learn: true})
	pipetest.Must(t, err)
	_, err = publish.Model(ctx, conn, "line", line(3), publish.Options{Learn: true})
	pipetest.Must(t, err)
	back, err := name.Rollback(ctx, "")
	if err != nil || back.Version != first.Version {
		t.Fatalf("rolled back to %+v, %v; want %s", back, err, first.Version)
	}
	_, err = service.Learn(ctx, "line", messages.Examples{Rows: rows, Targets: field.Numbers(15)})
	pipetest.Must(t, err)
	pipetest.Must(t, name.Pause(ctx))
	revision, err := name.Forget(ctx, 1, 1)
	pipetest.Must(t, err)
	pipetest.Must(t, name.Resume(ctx))
	wantMean(11, revision)

	events, err := name.History(ctx)
	var kinds []string
	for _, event := range events {
		kinds = append(kinds, event.Kind)
	}
	if got := strings.Join(kinds, ", "); err != nil || got != "published, published, rolled back, paused, forgot, resumed" {
		t.Errorf("the history is %s (%v)", got, err)
	}
}
