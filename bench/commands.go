package main

import (
	"cmp"
	"fmt"

	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/eval/synthetic"
)

// training is a model file, with what it took to make.
type training struct {
	usage
	path string
	test train.Data
}

// trainKin40k trains on one core, with the peer's fit and cell size.
func (s *rig) trainKin40k() (t training, err error) {
	t.path = s.path("kin40k.gpm")
	if t.test, err = s.readTraining("kin40k", "test", "y"); err != nil {
		return t, err
	}
	t.usage, err = s.gpstream(firstCore, "train", s.table("kin40k", "train"), "--target", "y", "--map", "none", "--cell-size", "512", "--out", t.path)
	return t, err
}

// commands times whole commands on kin40k, on one core.
func (s *rig) commands() error {
	reference, err := s.peerReference()
	if err != nil {
		return err
	}
	t, err := s.kin40k()
	if err != nil {
		return err
	}
	// The peer's training ends with every expert factorised. So many rows reach all of ours.
	if err := cmp.Or(writeCSV(s.path("few.csv"), t.test, 1000), writeCSV(s.path("many.csv"), t.test, manyRows)); err != nil {
		return err
	}
	first, err := s.gpstream(firstCore, "predict", t.path, s.path("few.csv"))
	if err != nil {
		return err
	}
	ours := t.then(first).seconds
	report("train, then predict 1,000 rows", "%.2f s, peer %.1f s: %.1f× as fast", ours, reference.TrainSeconds, reference.TrainSeconds/ours)

	peer, err := s.runPeerSpeed() // afresh, next to what it is compared with
	if err != nil {
		return err
	}
	whole, err := s.gpstream(firstCore, "predict", t.path, s.path("many.csv"))
	if err != nil {
		return err
	}
	describe := func(rate float64) string {
		const operations = 2 * 1024 * 1024 // two experts' triangular products, and nothing else
		return fmt.Sprintf("%.0f rows/s: %.1f× the peer, %.0f%% of peak", rate, rate/peer.rowsPerSecond(), 100*rate*operations/s.peak)
	}
	report("the peer's prediction", "%.0f rows/s by speed.py, %.0f by reference.py", peer.rowsPerSecond(), reference.RowsPerSecond)
	report("gpstream predict, 300,000 rows, start to end", "%s", describe(manyRows/whole.seconds))
	local, err := s.local()
	if err != nil {
		return err
	}
	var best float64
	for range s.Rounds {
		rate, err := local.rate(firstCore, len(t.test.Y), 1)
		if best = max(best, rate); err != nil {
			return err
		}
	}
	report("batch prediction, experts factorised", "%s", describe(best))
	return pin(bothCores)
}

// million times training with no flags on generated rows of 8 inputs, on two cores.
func (s *rig) million() error {
	var took []usage
	for _, rows := range []int{100_000, 1_000_000} {
		if err := writeCSV(s.path("arm.csv"), synthetic.Arm(rows, 8, 1), rows); err != nil {
			return err
		}
		u, err := s.gpstream(bothCores, "train", s.path("arm.csv"), "--target", "y", "--out", s.path("arm.gpm"))
		if err != nil {
			return err
		}
		took = append(took, u)
		report(fmt.Sprintf("train on %d rows", rows), "%.1f s, %.0f MiB", u.seconds, u.mebibytes)
	}
	report("ten times the rows", "%.1f× the time", took[1].seconds/took[0].seconds)
	if err := s.serveWithinMemory(s.path("arm.gpm"), synthetic.Arm(20_000, 8, 2)); err != nil {
		return err
	}
	reference, err := s.peerReference()
	if err == nil {
		report("beside the peer on kin40k, one core", "%.2f of its %.1f s", took[1].seconds/reference.TrainSeconds, reference.TrainSeconds)
	}
	return err
}

func (s *rig) trainAndPredict(on cores, known, asked string, flags ...string) (usage, error) {
	fit, err := s.gpstream(on, append([]string{"train", known, "--out", s.path("timed.gpm")}, flags...)...)
	if err != nil {
		return usage{}, err
	}
	use, err := s.gpstream(on, "predict", s.path("timed.gpm"), asked)
	return fit.then(use), err
}

// classes times classifiers, on two cores.
func (s *rig) classes() error {
	const rows = 50_000
	generated := s.path("classes.csv")
	if err := writeCSV(generated, synthetic.Classes(rows, 20, 10, 1), rows); err != nil {
		return err
	}
	for _, kind := range []string{"least-squares", "svgp"} {
		u, err := s.trainAndPredict(bothCores, generated, generated, "--target", "y", "--task", "classification", "--classifier", kind)
		if err != nil {
			return err
		}
		report("50,000 rows of 10 classes, "+kind, "%.1f s to train and predict, %.0f MiB", u.seconds, u.mebibytes)
	}

	known, asked := s.table("mnist", "train"), s.table("mnist", "test")
	if err := need(known); err != nil {
		return err
	}
	classifier, err := s.trainAndPredict(bothCores, known, asked, "--target", "y", "--task", "classification")
	if err != nil {
		return err
	}
	regression, err := s.trainAndPredict(bothCores, known, asked, "--target", "y", "--task", "regression")
	report("mnist, train and predict", "%.2f s, as regression %.2f s: %.2f× the time", classifier.seconds, regression.seconds, classifier.seconds/regression.seconds)
	return err
}
