package pipetest

import (
	"github.com/rs/zerolog"

	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/core/labelled"
	"github.com/gpstream/gpstream/internal/service/trainer"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

// Examples returns rows of the function that Regressor(1) has learnt, raised by so much. Each seed gives other rows.
func Examples(seed uint64, rows int, raised float64) messages.Examples {
	data := Data(1000+seed, rows)
	for i := range data.Y {
		data.Y[i] += raised - float64(999+seed)
	}
	return messages.Examples{Rows: data.Schema.Decode(data.X), Targets: field.Numbers(data.Y...)}
}

// ServeLearning is [Site.Serve] for a name that learns. No trainer may be running yet.
func (s *Site) ServeLearning(name string, m *Model, window int) registry.Ref {
	s.T.Helper()
	ref := s.persist(func() (registry.Ref, error) {
		ref, _, err := trainer.Publish(s.Ctx, s.Registry, name, m.Model, trainer.Terms{Learn: true, Window: window}, zerolog.Nop())
		return ref, err
	})
	Must(s.T, s.Registry.AwaitReady(s.Ctx, ref, zerolog.Nop()))
	return ref
}

// Learn returns the revision that has the examples.
func (s *Site) Learn(name string, examples messages.Examples) uint64 {
	s.T.Helper()
	result, err := s.Client.Learn(s.Ctx, name, examples)
	Must(s.T, err)
	return *result.Revision
}

// Learning returns the status of a name that learns.
func (s *Site) Learning(name string) (l *registry.LearningStatus) {
	s.T.Helper()
	s.Eventually(func() error {
		status, err := s.Registry.Status(s.Ctx, zerolog.Nop())
		for i := 0; err == nil && i < len(status.Models); i++ {
			if status.Models[i].Name == name {
				l = status.Models[i].Learning
			}
		}
		return err
	})
	return l
}

// PulledTargets returns those of all the rows that a name has, in their order.
func (s *Site) PulledTargets(name string) []float64 {
	s.T.Helper()
	return s.PulledRows(name).Targets
}

// PulledRows returns all the rows that a name has, in their order.
func (s *Site) PulledRows(name string) (rows labelled.Rows) {
	s.T.Helper()
	s.Eventually(func() error {
		m, err := trainer.Pull(s.Ctx, s.Registry, name)
		if err != nil {
			return err
		}
		rows, err = m.Table()
		return err
	})
	return rows
}

// Targets lists those of examples, end to end.
func Targets(all ...messages.Examples) (targets []float64) {
	for _, examples := range all {
		for _, v := range examples.Targets {
			targets = append(targets, v.Float())
		}
	}
	return targets
}
