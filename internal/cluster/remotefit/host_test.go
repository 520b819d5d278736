package remotefit

import (
	"context"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/service/broker"
)

func TestAHostGivesUpOnlyTheTrainerThatIsGone(t *testing.T) {
	t.Parallel()
	b, err := broker.Start(broker.Config{DataDir: t.TempDir()}, zerolog.Nop())
	if err != nil {
		t.Fatal(err)
	}
	defer b.Close()
	conn, err := natsconn.Dial(b.Settings(), natsconn.Expert, zerolog.Nop())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	present, err := conn.SubscribeSync("present")
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	host := NewHost(conn, 1<<20)
	go host.sendNotes(ctx, present.Subject)
	host.sendNotes(ctx, "gone")
	for range silence/noteEvery + 2 {
		if _, err := present.NextMsgWithContext(ctx); err != nil {
			t.Fatal(err)
		}
	}
}
