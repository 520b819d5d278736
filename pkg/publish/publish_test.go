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
