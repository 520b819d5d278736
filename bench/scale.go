package main

import (
	"cmp"
	"fmt"
	"math"
	"os"

	"github.com/gpstream/gpstream/internal/eval/synthetic"
)

// large sets what predict takes for an exact model of a million rows against the second release, on that release's file.
func (s *rig) large() error {
	old, err := s.released(secondRelease)
	if err != nil {
		return err
	}
	const rows = 1_000_000
	model, table := s.path("million.gpm"), s.path("arm.csv")
	if _, err := os.Stat(model); err != nil {
		if err := writeCSV(table, synthetic.Arm(rows, 8, 1), rows); err != nil {
			return err
		}
		if _, err := old.gpstream(bothCores, "train", table, "--target", "y", "--out", model); err != nil {
			return err
		}
	}
	for _, asked := range []int{1, 200_000} {
		if err := writeCSV(table, synthetic.Arm(asked, 8, 2), asked); err != nil {
			return err
		}
		before, oldErr := old.gpstream(bothCores, "predict", model, table)
		today, err := s.gpstream(bothCores, "predict", model, table)
		if err = cmp.Or(oldErr, err); err != nil {
			return err
		}
		report(fmt.Sprintf("a million-row model, asked %d", asked), "%.2f CPU-s and %.0f MiB: %.2f and %.2f of the second release's",
			today.processor, today.mebibytes, today.processor/before.processor, today.mebibytes/before.mebibytes)
	}
	return nil
}

// costs is the processor's microseconds for a row, in each program of the pipeline.
type costs struct{ broker, expertd, aggregatord, ingest float64 }

func (c costs) carrying() float64 { return c.broker + c.aggregatord + c.ingest }

func (c costs) String() string {
	return fmt.Sprintf("broker %.1f, aggregatord %.1f, expertd %.1f, ingest %.1f µs a row", c.broker, c.aggregatord, c.expertd, c.ingest)
}

// costs sets the pipeline's against the second release's, on that release's model of kin40k in batches of 1,000.
func (s *rig) costs() error {
	_, table, err := s.queryTable(manyRows)
	if err != nil {
		return err
	}
	old, err := s.released(secondRelease)
	if err != nil {
		return err
	}
	model, err := old.defaultModel()
	if err != nil {
		return err
	}
	before, today := costs{expertd: math.Inf(1)}, costs{expertd: math.Inf(1)}
	for range s.Rounds {
		if err := cmp.Or(old.lowerCosts(&before, model, table), s.lowerCosts(&today, model, table)); err != nil {
			return err
		}
	}
	report("the second release", "%v", before)
	report("today", "%v", today)
	report("of the release's", "%.2f without the experts, %.2f with them", today.carrying()/before.carrying(), (today.carrying()+today.expertd)/(before.carrying()+before.expertd))
	return nil
}

// lowerCosts measures once, and keeps the result if it is the least so far.
func (s *rig) lowerCosts(least *costs, model, table string) error {
	const passes = 3
	const microsPerRow = 1e6 / (passes * manyRows)
	return s.withSite(model, bothCores, []expertd{{on: bothCores}}, func(t *site) error {
		daemons := func() costs {
			return costs{broker: processorSeconds(t.processes[0]), expertd: processorSeconds(t.processes[1]), aggregatord: processorSeconds(t.processes[2])}
		}
		start, ingest := daemons(), 0.0
		for range passes {
			cmd := s.command(bothCores, s.path("ingest"), table, "--model", siteModel, "--server", t.url)
			if err := cmd.Run(); err != nil {
				return fmt.Errorf("ingest: %w", err)
			}
			ingest += (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
		}
		end := daemons()
		found := costs{
			(end.broker - start.broker) * microsPerRow, (end.expertd - start.expertd) * microsPerRow,
			(end.aggregatord - start.aggregatord) * microsPerRow, ingest * microsPerRow,
		}
		if found.carrying()+found.expertd < least.carrying()+least.expertd {
			*least = found
		}
		return nil
	})
}
