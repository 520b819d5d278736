package main

import (
	"cmp"

	"github.com/gpstream/gpstream/internal/core/train"
)

// setup is a way to run the pipeline, and the cores that its in-process match gets.
type setup struct {
	name          string
	others, match cores // others: the broker, the aggregator and the client
	experts       []expertd

	piped, batched, whole float64 // the best rows a second: through it, and in process in batches of 1,000 and in one
}

// pipeline compares real processes with this one, on kin40k in batches of 1,000 rows.
func (s *rig) pipeline() error {
	local, err := s.local()
	if err != nil {
		return err
	}
	// Fixed shards, so that no handover falls within a measurement.
	halves := []expertd{{firstCore, []string{"--shards", "0,1,2"}}, {secondCore, []string{"--shards", "3,4,5"}}}
	one := &setup{name: "one expertd, all on one core", others: firstCore, match: firstCore, experts: []expertd{{on: firstCore}}}
	two := &setup{name: "two one-core expertd, all on two cores", others: bothCores, match: bothCores, experts: halves}
	wide := &setup{name: "one two-core expertd, all on two cores", others: bothCores, match: bothCores, experts: []expertd{{on: bothCores}}}
	helped := &setup{name: "one one-core expertd, the rest on both", others: bothCores, match: firstCore, experts: []expertd{{on: firstCore}}}
	setups := []*setup{one, two, wide, helped}
	for range s.Rounds {
		for _, u := range setups {
			if err := u.measure(s, local); err != nil {
				return err
			}
		}
	}
	for _, u := range setups {
		report(u.name, "%.0f rows/s: %.0f%% of in process, %.0f%% of one large batch", u.piped, 100*u.piped/u.batched, 100*u.piped/u.whole)
	}
	gain := func(what string, from *setup) {
		report(what, "%.2f×, in process %.2f×: %.0f%% of the factor, %.0f%% of the added rows/s", two.piped/from.piped, two.batched/from.batched,
			100*two.piped/from.piped/(two.batched/from.batched), 100*(two.piped-from.piped)/(two.batched-from.batched))
	}
	gain("a second expertd with its core", one)
	gain("a second expertd on the core of the rest", helped)
	return nil
}

func (u *setup) measure(s *rig, local *inProcess) error {
	passes := 5 * u.match.count
	batched, batchedErr := local.rate(u.match, 1000, passes)
	whole, wholeErr := local.rate(u.match, len(local.test.Y), passes)
	u.batched, u.whole = max(u.batched, batched), max(u.whole, whole)
	return cmp.Or(batchedErr, wholeErr, s.withSite(local.path, u.others, u.experts, func(site *site) error {
		if _, err := site.stream(local.test, 1); err != nil { // to grow the heaps
			return err
		}
		piped, err := site.stream(local.test, passes)
		u.piped = max(u.piped, piped)
		return err
	}))
}

// serveWithinMemory streams rows through an expertd with less room than the model's experts take.
func (s *rig) serveWithinMemory(modelPath string, table train.Data) error {
	return s.withSite(modelPath, bothCores, []expertd{{bothCores, []string{"--memory", "1GiB"}}}, func(site *site) error {
		rate, err := site.stream(table, 1)
		report("serve it with --memory 1GiB", "%.0f MiB at most, %.0f rows/s", peakMemory(site.experts[0]), rate)
		return err
	})
}
