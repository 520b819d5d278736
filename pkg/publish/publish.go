// Package publish gives a model to a running gpstream service, as gpstream publish does, and steers it afterwards.
//
// It is apart from package committee, which needs no broker, and from package client,
// which needs no mathematics.
package publish

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/natsreq"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/service/trainer"
	"github.com/gpstream/gpstream/pkg/committee"
)

// Fate is what becomes of the rows that a name has learnt, and that the model lacks.
type Fate string

// The fates. With neither, such a model is refused.
const (
	Keep = Fate(trainer.Keep) // add them to the model; the name must go on learning
	Drop = Fate(trainer.Drop)
)

// Options are the flags of gpstream publish. The zero value publishes a name that does not learn.
type Options struct {
	Learn  bool // the name takes new rows
	Window int  // and keeps only so many of the latest; 0 for all
	Learnt Fate
	Domain string // of JetStream, as when the connection is to a leaf node
	// Versions is how many stay in the store for rolling back, at most 20. Zero keeps the name's setting, which is 3 at first.
	Versions int
}

func (o Options) terms() (trainer.Terms, error) {
	switch {
	case o.Learnt != "" && o.Learnt != Keep && o.Learnt != Drop:
		return trainer.Terms{}, fmt.Errorf("the fate of learnt rows is %.40q; use Keep or Drop", o.Learnt)
	case !o.Learn && (o.Window != 0 || o.Learnt == Keep):
		return trainer.Terms{}, errors.New("a Window, and keeping learnt rows, are for a name that learns; set Learn")
	case o.Window != 0 && o.Window < train.SmallestWindow:
		return trainer.Terms{}, fmt.Errorf("the window is %d; give the number of rows to keep, at least %d", o.Window, train.SmallestWindow)
	case o.Versions < 0 || o.Versions > catalog.MaxVersions:
		return trainer.Terms{}, fmt.Errorf("%d versions are out of range; keep from 1 to %d", o.Versions, catalog.MaxVersions)
	}
	return trainer.Terms{Learn: o.Learn, Window: o.Window, Learnt: trainer.Fate(o.Learnt), Versions: o.Versions}, nil
}

// Receipt tells what was published.
type Receipt struct {
	Version string // the model's own, unless the name kept learnt rows
	Note    string // what became of any learnt rows
}

// ErrNotAdopted comes with a receipt. The model is stored, but an earlier version answers until the daemons serve this one.
var ErrNotAdopted = errors.New("published, but the daemons have not changed over")

const adoptionTimeout = 30 * time.Second

// Model stores m under a name, and makes any streams that are absent, with their default sizes.
// It then waits for running daemons to change over, for at most 30 seconds. With none running,
// they find the model when they start. The connection stays the caller's to close.
func Model(ctx context.Context, conn *nats.Conn, name string, m *committee.Model, o Options) (Receipt, error) {
	if err := catalog.CheckName(name); err != nil {
		return Receipt{}, err
	}
	terms, err := o.terms()
	if err != nil {
		return Receipt{}, err
	}
	contents, err := contentsOf(m)
	if err != nil {
		return Receipt{}, err
	}
	var (
		store *registry.Registry
		ref   registry.Ref
		note  string
	)
	err = registry.Persist(ctx, conn, func() (err error) {
		if store, err = registry.Create(ctx, natsreq.JetStream(conn, o.Domain), registry.Storage{}); err != nil {
			return err
		}
		ref, note, err = trainer.Publish(ctx, store, name, contents, terms, zerolog.Nop())
		return err
	})
	if err != nil {
		return Receipt{}, err
	}
	return Receipt{Version: ref.Version, Note: note}, awaitAdoption(ctx, store, ref, o.Learn)
}

// contentsOf goes by way of the file format, so that package committee need not export its insides.
func contentsOf(m *committee.Model) (*model.Model, error) {
	var file bytes.Buffer
	if err := m.Write(&file); err != nil {
		return nil, err
	}
	return model.Read(&file)
}

func awaitAdoption(ctx context.Context, store *registry.Registry, ref registry.Ref, learns bool) error {
	ctx, cancel := context.WithTimeout(ctx, adoptionTimeout)
	defer cancel()
	err := store.AwaitAdoption(ctx, ref, zerolog.Nop())
	replacedByTrainer := learns && errors.Is(err, registry.ErrReplaced)
	if err == nil || replacedByTrainer {
		return nil
	}
	return fmt.Errorf("%w (%w); see gpstream status", ErrNotAdopted, err)
}
