package remotefit

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/gpstream/gpstream/pkg/gp"
	"github.com/gpstream/gpstream/pkg/messages"
)

// setStore holds the sets of every session, within a budget.
type setStore struct {
	budget int64
	ttl    time.Duration

	mu       sync.Mutex
	used     int64
	sessions map[string]*storedSession
}

type storedSession struct {
	sets      map[int32]*storedSet
	expiry    *time.Timer
	pass      *hostedPass
	passBytes int64
}

type storedSet struct {
	values                  []float64 // complete when it has reached its capacity
	inputs, outputs, noises int
}

// setBytes counts a flat sum for the bookkeeping, so that tiny sets are not free.
func setBytes(values int) int64 { return 1024 + 8*int64(values) }

func newSetStore(budget int64, ttl time.Duration) *setStore {
	return &setStore{budget: budget, ttl: ttl, sessions: make(map[string]*storedSession)}
}

func (s *setStore) add(id string, c *chunk) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c.Offset == 0 {
		if err := s.begin(id, c); err != nil {
			return err
		}
	}
	set := s.find(id, c.Set)
	if set == nil || c.Offset != len(set.values) || len(c.Values) > cap(set.values)-len(set.values) {
		return fmt.Errorf("a chunk of set %d is out of order", c.Set)
	}
	set.values = append(set.values, c.Values...)
	return nil
}

func (s *setStore) begin(id string, c *chunk) error {
	if !messages.ValidName(id) || c.Inputs <= 0 || c.Outputs <= 0 || c.Noises < 0 || c.Weights < 0 {
		return errors.New("the set is empty, or its session has no name")
	}
	if old := s.find(id, c.Set); old != nil {
		s.used -= setBytes(cap(old.values))
		delete(s.sessions[id].sets, c.Set)
	}
	values := c.Inputs + c.Outputs + c.Noises + c.Weights
	// The first test catches a sum that has overflowed.
	if int64(max(c.Inputs, c.Outputs, c.Noises, c.Weights)) > s.budget/8 || s.used+setBytes(values) > s.budget {
		return s.errFull()
	}
	s.open(id).sets[c.Set] = &storedSet{values: make([]float64, 0, values), inputs: c.Inputs, outputs: c.Outputs, noises: c.Noises}
	s.used += setBytes(values)
	return nil
}

func (s *setStore) errFull() error {
	return fmt.Errorf("its %s for training rows are full; raise its --memory", humanize.IBytes(uint64(s.budget)))
}

func (s *setStore) open(id string) *storedSession {
	if s.sessions[id] == nil {
		s.sessions[id] = &storedSession{sets: make(map[int32]*storedSet), expiry: time.AfterFunc(s.ttl, func() { s.drop(id) })}
	}
	return s.sessions[id]
}

// beginPass starts a session afresh, with room for a model.
func (s *setStore) beginPass(id string, modelBytes int) error {
	if !messages.ValidName(id) || modelBytes <= 0 {
		return errors.New("the model is empty, or its session has no name")
	}
	s.drop(id)
	s.mu.Lock()
	defer s.mu.Unlock()
	if int64(modelBytes) > s.budget || s.used+passBytes(modelBytes) > s.budget {
		return s.errFull()
	}
	session := s.open(id)
	s.used += passBytes(modelBytes) - session.passBytes
	session.pass, session.passBytes = &hostedPass{encoded: make([]byte, 0, modelBytes)}, passBytes(modelBytes)
	return nil
}

// pass returns a session's, or nil. It also puts off the expiry.
func (s *setStore) pass(id string) *hostedPass {
	s.mu.Lock()
	defer s.mu.Unlock()
	session := s.sessions[id]
	if session == nil {
		return nil
	}
	session.expiry.Reset(s.ttl)
	return session.pass
}

// find also puts off the session's expiry.
func (s *setStore) find(id string, set int32) *storedSet {
	session := s.sessions[id]
	if session == nil {
		return nil
	}
	session.expiry.Reset(s.ttl)
	return session.sets[set]
}

func (s *setStore) get(id string, indices []int32) ([]gp.Data, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	sets := make([]gp.Data, len(indices))
	for i, index := range indices {
		set := s.find(id, index)
		if set == nil || len(set.values) < cap(set.values) {
			return nil, fmt.Errorf("it does not have set %d", index)
		}
		sets[i] = gp.Data{X: set.values[:set.inputs], Y: set.values[set.inputs:][:set.outputs]}
		rest := set.values[set.inputs+set.outputs:]
		if set.noises > 0 {
			sets[i].Noise = rest[:set.noises]
		}
		if len(rest) > set.noises {
			sets[i].Weights = rest[set.noises:]
		}
	}
	return sets, nil
}

func (s *setStore) drop(id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if session := s.sessions[id]; session != nil {
		session.expiry.Stop()
		s.used -= session.passBytes
		for _, set := range session.sets {
			s.used -= setBytes(cap(set.values))
		}
		delete(s.sessions, id)
	}
}
