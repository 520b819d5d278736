package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/pkg/messages"
)

// The commits that speeds are set against.
const firstRelease, secondRelease = "29c2188", "a83f851"

// released returns a rig whose programs are a release's, built from git's history.
func (s *rig) released(commit string) (*rig, error) {
	old := *s
	old.work = s.path(commit)
	if _, err := os.Stat(old.path("gpstream")); err == nil {
		return &old, nil
	}
	source := filepath.Join(old.work, "source")
	if err := os.MkdirAll(source, 0o700); err != nil {
		return nil, err
	}
	if out, err := exec.CommandContext(s.ctx, "git", "archive", "--output", old.path("source.tar"), commit).CombinedOutput(); err != nil {
		return nil, fmt.Errorf("%w: this needs a clone with its history: %s", errSkipped, out)
	}
	if out, err := exec.CommandContext(s.ctx, "tar", "-xf", old.path("source.tar"), "-C", source).CombinedOutput(); err != nil {
		return nil, fmt.Errorf("unpacking the release: %w: %s", err, out)
	}
	return &old, old.build(source)
}

// defaultModel trains on kin40k with no flags, unless the work folder has that model.
func (s *rig) defaultModel() (string, error) { return s.model("default.gpm", "kin40k") }

func (s *rig) model(name, table string, flags ...string) (string, error) {
	if _, err := os.Stat(s.path(name)); err == nil {
		return s.path(name), nil
	}
	if err := need(s.table(table, "train")); err != nil {
		return "", err
	}
	_, err := s.gpstream(bothCores, append([]string{"train", s.table(table, "train"), "--target", "y", "--out", s.path(name)}, flags...)...)
	return s.path(name), err
}

// manyRows is the size of the table that whole commands are timed on.
const manyRows = 300_000

// queryTable returns kin40k's test rows, and the path of a table that repeats them up to so many rows.
func (s *rig) queryTable(rows int) (test train.Data, path string, err error) {
	if test, err = s.readTraining("kin40k", "test", "y"); err != nil {
		return test, "", err
	}
	return test, s.path("many.csv"), writeCSV(s.path("many.csv"), test, rows)
}

// contender is one release with its default model, and its best figures.
type contender struct {
	*rig
	model          string
	command, piped float64 // rows a second
	oneRow         latencies
}

// release sets today's programs against the first release's.
func (s *rig) release() error {
	test, table, err := s.queryTable(manyRows)
	if err != nil {
		return err
	}
	old, err := s.released(firstRelease)
	if err != nil {
		return err
	}
	first, today := &contender{rig: old}, &contender{rig: s}
	for range s.Rounds {
		if err := cmp.Or(first.measure(test, table), today.measure(test, table)); err != nil {
			return err
		}
	}
	report("gpstream predict, 300,000 rows, one core", "%.0f rows/s, the first release %.0f: %.1f×", today.command, first.command, today.command/first.command)
	report("the pipeline, on two cores", "%.0f rows/s, the first release %.0f: %.1f×", today.piped, first.piped, today.piped/first.piped)
	report("one row through separate daemons", "p50 %.0f µs, the first release %.0f: %.2f of its time",
		today.oneRow.micros(50), first.oneRow.micros(50), today.oneRow.micros(50)/first.oneRow.micros(50))
	return nil
}

func (c *contender) measure(test train.Data, table string) (err error) {
	if c.model, err = c.defaultModel(); err != nil {
		return err
	}
	took, err := c.gpstream(firstCore, "predict", c.model, table)
	if err != nil {
		return err
	}
	c.command = max(c.command, manyRows/took.seconds)
	rows := test.Schema.Decode(test.X)
	return c.withSite(c.model, bothCores, []expertd{{on: bothCores}}, func(t *site) error {
		_, warming := t.stream(test, 1)
		piped, err := t.stream(test, 10)
		c.piped = max(c.piped, piped)
		return cmp.Or(warming, err, c.oneRow.add(0, 1500, func(i int) error {
			_, err := t.Predict(t.ctx, siteModel, messages.Query{Rows: rows[i:][:1]})
			return err
		}))
	})
}
