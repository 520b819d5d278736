package registry_test

import (
	"bytes"
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/service/aggregator"
	"github.com/gpstream/gpstream/internal/service/broker"
	"github.com/gpstream/gpstream/internal/service/expert"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/messages"
)

func newSite(t *testing.T, storage registry.Storage) *pipetest.Site {
	t.Parallel()
	return pipetest.NewSite(t, broker.Config{}, storage)
}

func wantStored(s *pipetest.Site, want ...registry.Ref) {
	s.T.Helper()
	store, err := s.Registry.JetStream().ObjectStore(s.Ctx, "GP_PARTS")
	pipetest.Must(s.T, err)
	objects, err := store.List(s.Ctx)
	pipetest.Must(s.T, err)
	got, parts := make(map[string]int), make(map[string]int)
	for _, object := range objects {
		got[object.Name[:strings.LastIndexByte(object.Name, '/')]]++
	}
	for _, ref := range want {
		parts[ref.Model+"/"+ref.Version] = 2 + ref.Shards // with the head and the table
	}
	if !maps.Equal(got, parts) {
		s.T.Errorf("the store holds %v, want %v", got, parts)
	}
}

func TestUnusedVersionsAreRemoved(t *testing.T) {
	s := newSite(t, registry.Storage{})
	other, first := s.Publish("other", pipetest.Regressor(t, 1)), s.Publish("m", pipetest.Regressor(t, 1))
	user := s.Registry.AnnounceAggregator(registry.Aggregator{Identity: registry.NewIdentity(), Using: []registry.Use{{Ref: first}}}, zerolog.Nop())
	s.AwaitView("a user of the first", func(v *registry.View) bool { return len(v.Aggregators) == 1 })
	second := s.Publish("m", pipetest.Regressor(t, 2))
	third, err := s.Registry.Replace(s.Ctx, "m", zerolog.Nop(), func(context.Context, *catalog.Entry) (*registry.Change, error) {
		return &registry.Change{Model: pipetest.Regressor(t, 3).Model, Versions: 2, Event: catalog.Event{Kind: catalog.Published}}, nil
	})
	pipetest.Must(t, err)
	wantStored(s, other, first, second, third)

	user.Close()
	s.Publish("m", pipetest.Regressor(t, 3)) // the same again keeps the previous one
	wantStored(s, other, second, third)
	s.Publish("m", pipetest.Regressor(t, 1))
	wantStored(s, other, third, first)
}

func TestPublishersOfOneNameTakeTurns(t *testing.T) {
	s := newSite(t, registry.Storage{})
	var publishers errgroup.Group
	for i := range uint64(8) {
		m := pipetest.Regressor(t, 1+i%4)
		publishers.Go(func() error { _, err := s.Registry.Publish(s.Ctx, "m", m.Model, zerolog.Nop()); return err })
	}
	pipetest.Must(t, publishers.Wait())
	entry, err := catalog.Lookup(s.Ctx, natsreq.JetStream(s.Conn, ""), "m")
	pipetest.Must(t, err)
	var latest []registry.Ref
	for _, v := range entry.Versions()[:catalog.DefaultVersions] {
		latest = append(latest, registry.Ref{Model: "m", Release: v.Release})
	}
	wantStored(s, latest...)
}

func TestEarlierVersionsGiveWayWhenRoomIsShort(t *testing.T) {
	var file bytes.Buffer
	pipetest.Must(t, pipetest.Regressor(t, 1).Write(&file))
	s := newSite(t, registry.Storage{ModelBytes: int64(2.6 * float64(file.Len()))})
	var refs []registry.Ref
	for seed := range uint64(4) {
		refs = append(refs, s.Publish("m", pipetest.Regressor(t, 1+seed)))
	}
	wantStored(s, refs[2:]...)
	if _, err := s.Registry.Publish(s.Ctx, "other", pipetest.Regressor(t, 1).Model, zerolog.Nop()); err == nil || !strings.Contains(err.Error(), "no room") {
		t.Errorf("a third model gave %v", err)
	}
	wantStored(s, refs[2:]...)
}

func TestATurnOutlastsItsKeyButNotAnotherOwner(t *testing.T) {
	s := newSite(t, registry.Storage{})
	members, err := s.Registry.JetStream().KeyValue(s.Ctx, "GP_MEMBERS")
	pipetest.Must(t, err)
	turn, giveUp, err := s.Registry.TakeTurn(s.Ctx, registry.Training, "m")
	pipetest.Must(t, err)
	defer giveUp()
	pipetest.Must(t, members.Purge(s.Ctx, "trainer.m"))
	s.Eventually(func() error {
		_, err := members.Get(s.Ctx, "trainer.m")
		pipetest.Must(t, turn.Err())
		return err
	})
	_, err = members.PutString(s.Ctx, "trainer.m", "another")
	pipetest.Must(t, err)
	if <-turn.Done(); s.Ctx.Err() != nil {
		t.Error("the turn was never lost")
	}
}

func TestAnUnreadableEntryLeavesTheLastGoodOne(t *testing.T) {
	s := newSite(t, registry.Storage{})
	ref := s.Publish("m", pipetest.Regressor(t, 1))
	s.Publish("other", pipetest.Regressor(t, 2))
	bucket, err := s.Registry.JetStream().KeyValue(s.Ctx, catalog.Bucket)
	pipetest.Must(t, err)
	other, err := bucket.Get(s.Ctx, "other")
	pipetest.Must(t, err)
	views := s.Registry.Follow(s.Ctx, zerolog.Nop())
	<-views
	for says, value := range map[string]string{"upgrade": `{"format": 2, "schema": []}`, "damaged": "{", `for "other"`: string(other.Value())} {
		_, err := bucket.PutString(s.Ctx, "m", value)
		pipetest.Must(t, err)
		if _, err := catalog.Lookup(s.Ctx, natsreq.JetStream(s.Conn, ""), "m"); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
		if entry := (<-views).Models["m"]; entry.Version != ref.Version {
			t.Errorf("after %q the version is %s", value, entry.Version)
		}
	}
}

func TestTheFirstReleasesReportOfALaterFormatIsNotTakenForDamage(t *testing.T) {
	ref := registry.Ref{Model: "m", Release: catalog.Release{Version: "v", Shards: 1}}
	const later = "the model is in format 2, and this build reads up to format 1; upgrade gpstream"
	const damage = "object m/v/head is damaged (digest mismatch); publish the model again"
	view := registry.View{Experts: []registry.Expert{{Identity: registry.Identity{ID: "E"}, Problems: []registry.Problem{
		{Ref: ref, Permanent: true, Cause: "object m/v/head is damaged (" + later + "); publish the model again"},
		{Ref: ref, Permanent: true, Cause: damage},
	}}}}
	want := []registry.Problem{
		{Ref: ref, Permanent: true, TooNew: true, Cause: "expertd E cannot read version v: " + later},
		{Ref: ref, Permanent: true, Cause: damage},
	}
	if got := view.Problems("m"); !slices.Equal(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestOnlyGivenSettingsChangeAStream(t *testing.T) {
	s := newSite(t, registry.Storage{QueueLength: 3})
	for _, storage := range []registry.Storage{{Retention: time.Minute}, {}} {
		_, err := registry.Create(s.Ctx, natsreq.JetStream(s.Conn, ""), storage)
		pipetest.Must(t, err)
	}
	queue, err := s.Registry.JetStream().Stream(s.Ctx, messages.QueryStream)
	pipetest.Must(t, err)
	results, err := s.Registry.JetStream().Stream(s.Ctx, messages.ResultStream)
	pipetest.Must(t, err)
	if length, age := queue.CachedInfo().Config.MaxMsgsPerSubject, results.CachedInfo().Config.MaxAge; length != 3 || age != time.Minute {
		t.Errorf("the queue takes %d, and results last %v", length, age)
	}

	for range 3 {
		_, err := s.Registry.JetStream().Publish(s.Ctx, messages.QuerySubject("m"), nil)
		pipetest.Must(t, err)
	}
	if _, err := registry.Create(s.Ctx, natsreq.JetStream(s.Conn, ""), registry.Storage{QueueLength: 2}); err == nil || !strings.Contains(err.Error(), "would drop") {
		t.Errorf("shrinking the queue below its backlog gives %v", err)
	}
}

func TestDaemonsRecoverFromABrokerThatLostItsStorage(t *testing.T) {
	t.Parallel()
	first, err := broker.Start(broker.Config{}, zerolog.Nop())
	pipetest.Must(t, err)
	url, m := first.URL(), pipetest.Regressor(t, 2)
	var second *broker.Broker
	t.Cleanup(func() { cmp.Or(second, first).Close() })
	s := pipetest.Attach(t, natsconn.Settings{URL: url}, registry.Storage{})
	s.StartExpert(expert.Config{})
	s.StartAggregator(aggregator.Config{})
	s.Serve("m", pipetest.Regressor(t, 1))

	first.Close()
	second, err = broker.Start(broker.Config{Listen: strings.TrimPrefix(url, "nats://")}, zerolog.Nop())
	pipetest.Must(t, err)
	s.Eventually(func() error { _, err := registry.Open(s.Ctx, natsreq.JetStream(s.Conn, "")); return err })
	s.Serve("m", m)
	query := pipetest.Query(1, 5)
	for result, err := range s.Client.Stream(s.Ctx, "m", slices.Values([]messages.Query{query})) {
		pipetest.Must(t, err)
		pipetest.Must(t, m.Check(query, result))
	}
}

func TestAQueueOfAnEarlierReleaseIsLeftAloneUntilItsLengthChanges(t *testing.T) {
	s := newSite(t, registry.Storage{})
	js := s.Registry.JetStream()
	queue, err := js.Stream(s.Ctx, messages.QueryStream)
	pipetest.Must(t, err)
	released := queue.CachedInfo().Config
	released.MaxMsgs, released.MaxMsgsPerSubject, released.DiscardNewPerSubject = 30, -1, false
	_, err = js.UpdateStream(s.Ctx, released)
	pipetest.Must(t, err)
	for _, c := range []struct{ flag, all, perName int64 }{{30, 30, -1}, {60, 80, 60}, {80, 106, 80}} {
		_, err := registry.Create(s.Ctx, natsreq.JetStream(s.Conn, ""), registry.Storage{QueueLength: c.flag})
		pipetest.Must(t, err)
		info, err := queue.Info(s.Ctx)
		if err != nil || info.Config.MaxMsgs != c.all || info.Config.MaxMsgsPerSubject != c.perName {
			t.Errorf("with a length of %d, the queue is %+v (%v)", c.flag, info.Config, err)
		}
	}
}
