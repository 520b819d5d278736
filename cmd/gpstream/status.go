package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/support/spans"
)

type statusCmd struct {
	JSON bool `name:"json" help:"Print JSON."`
	cli.NATSFlags
}

func (c *statusCmd) Run(ctx context.Context) error {
	status := registry.EmptyStatus()
	err := c.Administer(ctx, nil, func(store *registry.Registry) (err error) {
		status, err = store.Status(ctx, cli.Warnings())
		if err == nil && len(status.Aggregators) == 0 {
			status.Full = store.RefusesWrites(ctx)
		}
		return err
	})
	if err != nil && !errors.Is(err, registry.ErrNotSetUp) {
		return err
	}
	if c.JSON {
		encoder := json.NewEncoder(os.Stdout)
		encoder.SetIndent("", "  ")
		return encoder.Encode(status)
	}
	return printStatus(status)
}

func printStatus(status *registry.Status) error {
	out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(out, "MODEL\tVERSION\tSHARDS\tBACKLOG\tEPOCH\tSTATE")
	for _, m := range status.Models {
		fmt.Fprintf(out, "%s\t%s\t%d\t%d\t%d\t%s\n", m.Name, m.Version, len(m.Shards), m.Backlog, m.Epoch, modelState(m))
	}
	printLearning(out, status.Models)
	fmt.Fprintln(out, "\nDAEMON\tID\tHOST\tPID\tSHARDS")
	for _, d := range status.Aggregators {
		fmt.Fprintf(out, "aggregatord\t%s\t%s\t%d\t-\n", cli.Printable(d.ID), cli.Printable(d.Host), d.PID)
	}
	for _, d := range status.Experts {
		fmt.Fprintf(out, "expertd\t%s\t%s\t%d\t%s\n", cli.Printable(d.ID), cli.Printable(d.Host), d.PID, shardsOf(d.ID, status.Models))
	}
	fmt.Fprintf(out, "\nqueries waiting: %d; results stored: %d\n", status.Backlog, status.Results)
	if status.Full {
		fmt.Fprintln(out, registry.ErrFull)
	}
	for _, m := range status.Models {
		for _, problem := range m.Problems {
			fmt.Fprintf(out, "%s: %s\n", m.Name, cli.Printable(problem))
		}
	}
	return out.Flush()
}

func printLearning(out io.Writer, models []registry.ModelStatus) {
	header := "\nLEARNING\tREVISION\tIN LOG\tWAITING\tLAG\tWINDOW\tTRAINER\tLIVE\n"
	for _, m := range models {
		l := m.Learning
		if l == nil {
			continue
		}
		window, trainer, live := "-", "none; start gpstream trainer", "no rows yet"
		if l.Window > 0 {
			window = strconv.Itoa(l.Window)
		}
		if l.Trainer {
			trainer = "yes"
		}
		switch {
		case l.RMSE != nil:
			live = fmt.Sprintf("RMSE %.4g, coverage %.1f%%", *l.RMSE, 100**l.Coverage)
		case l.NLPD != nil:
			live = fmt.Sprintf("accuracy %.3f, NLPD %.3f", *l.Accuracy, *l.NLPD)
		}
		fmt.Fprintf(out, "%s%s\t%d\t%d\t%d\t%.1f s\t%s\t%s\t%s\n", header, m.Name, l.Revision, l.InLog, l.Waiting, l.LagSeconds, window, trainer, live)
		header = ""
	}
}

func modelState(m registry.ModelStatus) string {
	var notes []string
	if len(m.Answering) == 0 {
		notes = append(notes, "no aggregatord answers")
	}
	for _, version := range m.Answering {
		if version != m.Version {
			notes = append(notes, "version "+version+" still answers")
		}
	}
	if m.Learning != nil && m.Learning.Paused {
		notes = append(notes, "learning is paused")
	}
	if len(m.Unserved) > 0 {
		notes = append(notes, "unserved shards: "+spans.Of(m.Unserved).Compact())
	}
	return cmp.Or(strings.Join(notes, "; "), "ready")
}

func shardsOf(expert string, models []registry.ModelStatus) string {
	var lists []string
	for _, m := range models {
		var shards []int
		for _, shard := range m.Shards {
			if slices.Contains(shard.Experts, expert) {
				shards = append(shards, shard.Shard)
			}
		}
		if shards != nil {
			lists = append(lists, m.Name+" "+spans.Of(shards).Compact())
		}
	}
	return cmp.Or(strings.Join(lists, "; "), "-")
}
