package main

import (
	"cmp"
	"fmt"

	"github.com/gpstream/gpstream/internal/core/model"
)

// memory times the peer's model with room for all its factors, and for a quarter of them.
func (s *rig) memory() error {
	test, table, err := s.queryTable(manyRows)
	if err != nil {
		return err
	}
	path, err := s.model("plain.gpm", "kin40k", "--map", "none", "--cell-size", "512")
	if err != nil {
		return err
	}
	m, err := model.Load(path)
	if err != nil {
		return err
	}
	factors := 0
	for _, c := range m.Head.Cells {
		factors += 4 * (c.Rows + c.Halo) * (c.Rows + c.Halo)
	}
	var command, piped [2]float64
	for i, memory := range []string{"4GiB", fmt.Sprintf("%dMiB", factors/4>>20)} {
		took, err := s.gpstream(firstCore, "predict", path, table, "--memory", memory)
		command[i] = manyRows / took.seconds
		if err = cmp.Or(err, s.withSite(path, bothCores, []expertd{{bothCores, []string{"--memory", memory}}}, func(t *site) (err error) {
			piped[i], err = t.stream(test, manyRows/len(test.Y))
			return err
		})); err != nil {
			return err
		}
		report("--memory "+memory, "predict %.0f rows/s on one core; through expertd %.0f on two", command[i], piped[i])
	}
	report("with a quarter of the memory", "predict takes %.2f× the time, and expertd %.2f×", command[0]/command[1], piped[0]/piped[1])
	peer, err := s.runPeerSpeed()
	if err == nil {
		report("predict with enough, beside the peer", "%.2f× its %.0f rows/s", command[0]/peer.rowsPerSecond(), peer.rowsPerSecond())
	}
	return err
}
