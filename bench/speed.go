package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/gpstream/gpstream/internal/linalg"
)

type speedCmd struct {
	folders
	Only   []string `enum:"kernels,commands,release,memory,extras,trees,million,pipeline,latency,streaming,rates,classes,python,pressure,idle,large,costs,summaries,huge" placeholder:"PART" help:"Some of: ${enum}."`
	Rounds int      `default:"4" help:"How often rivals take turns, since a shared machine's speed drifts (default: ${default})."`
	Work   string   `type:"path" placeholder:"DIR" help:"Keep the programs and models here, and train only those models that are not there."`
}

// rig holds what the speed measurements of one run share.
type rig struct {
	*speedCmd
	ctx  context.Context
	work string  // holds the programs, tables and models
	peak float64 // operations a second of one core

	peerSpeed     func() (peerSpeed, error)
	peerReference func() (peerReference, error)
	kin40k        func() (training, error)
	local         func() (*inProcess, error)
}

func (c *speedCmd) Run(ctx context.Context) (err error) {
	s := &rig{speedCmd: c, ctx: ctx}
	if s.work = c.Work; s.work == "" {
		if s.work, err = os.MkdirTemp("", "gpstream-bench-"); err != nil {
			return err
		}
		defer os.RemoveAll(s.work)
	}
	if err := s.build("."); err != nil {
		return err
	}
	s.peerSpeed, s.peerReference, s.kin40k = sync.OnceValues(s.runPeerSpeed), sync.OnceValues(s.runPeerReference), sync.OnceValues(s.trainKin40k)
	s.local = sync.OnceValues(s.loadKin40k)

	const turns = 1 << 20
	s.peak = linalg.PeakFLOPs(turns) / fastest(30, func() { linalg.PeakFLOPs(turns) })
	fmt.Printf("%s, %s kernels, %d cores, FMA peak %.1f GFLOP/s a core\n", runtime.Version(), linalg.Path(), runtime.NumCPU(), s.peak/1e9)
	for _, part := range []struct {
		name    string
		measure func() error
	}{{"kernels", s.kernels}, {"commands", s.commands}, {"release", s.release}, {"memory", s.memory}, {"extras", s.extras}, {"trees", s.treesRate},
		{"python", s.estimator}, {"pressure", s.pressure}, {"idle", s.idle}, {"large", s.large}, {"costs", s.costs},
		{"summaries", s.summaries}, {"huge", s.huge},
		{"million", s.million}, {"pipeline", s.pipeline}, {"latency", s.latency}, {"streaming", s.streaming}, {"rates", s.streamingRates}, {"classes", s.classes}} {
		if len(c.Only) > 0 && !slices.Contains(c.Only, part.name) {
			continue
		}
		fmt.Printf("\n%s\n", part.name)
		if err := passOver(part.name, part.measure()); err != nil {
			return err
		}
	}
	return nil
}

// build puts the commands of a source tree in the work folder.
func (s *rig) build(source string) error {
	build := exec.CommandContext(s.ctx, "go", "build", "-o", s.work+"/", "./cmd/...", "github.com/nats-io/nats-server/v2")
	build.Dir = source
	if out, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("building the commands: %w: %s", err, out)
	}
	return nil
}

// fastest returns the least seconds that work took in so many runs, as the peer measures.
func fastest(runs int, work func()) float64 {
	var seconds []float64
	for range runs {
		began := time.Now()
		work()
		seconds = append(seconds, time.Since(began).Seconds())
	}
	return slices.Min(seconds)
}

func report(what, format string, args ...any) {
	fmt.Printf("  %-50s %s\n", what, fmt.Sprintf(format, args...))
}
