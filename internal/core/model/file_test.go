package model_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/eval/synthetic"
	"github.com/gpstream/gpstream/pkg/combine"
)

// tinyModels returns one model of each kind.
func tinyModels(t testing.TB) (models []*model.Model) {
	for _, kind := range []model.ClassifierKind{"", model.LeastSquares, model.SVGP} {
		data := synthetic.Classes(12, 2, 2, 1)
		if kind == "" {
			data = synthetic.Arm(12, 2, 1)
		}
		m, err := train.Train(context.Background(), data, train.Options{Experts: 3, Shards: 2, Classifier: kind})
		if err != nil {
			t.Fatal(err)
		}
		models = append(models, m)
	}
	return models
}

func file(t testing.TB, m *model.Model) []byte {
	var b bytes.Buffer
	if err := m.Write(&b); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func TestAFileReadsBackWhole(t *testing.T) {
	for _, m := range tinyModels(t) {
		written := file(t, m)
		read, err := model.Read(bytes.NewReader(written))
		if err != nil {
			t.Fatal(err)
		}
		if !reflect.DeepEqual(read.Training(), m.Training()) || read.Head.Version != m.Head.Version || !bytes.Equal(file(t, read), written) {
			t.Errorf("read %+v, wrote %+v", read.Head, m.Head)
		}
	}
}

func TestEveryCutAndEveryFlippedByteIsRefused(t *testing.T) {
	good := file(t, tinyModels(t)[0])
	refused := func(b []byte, want ...string) {
		t.Helper()
		_, err := model.Read(bytes.NewReader(b))
		if err == nil || !slices.ContainsFunc(want, func(w string) bool { return strings.Contains(err.Error(), w) }) {
			t.Fatalf("got %v, want one of %q", err, want)
		}
	}
	for i := range good {
		refused(good[:i], "cut short")
		flipped := slices.Clone(good)
		flipped[i] ^= 0x10
		refused(flipped, "damaged", "not a gpstream model", "upgrade gpstream")
	}
	refused(append(slices.Clone(good), 0), "bytes follow its end")
	refused([]byte("x,y\n1,2\n"), "not a gpstream model")
	binary.LittleEndian.PutUint32(good[8:], model.Format+1)
	refused(good, "in format 2")

	if _, err := model.DecodeHead([]byte(`{"format": 2, "cells": "changed"}`)); err == nil || !strings.Contains(err.Error(), "in format 2") {
		t.Errorf("a head of a later format: %v", err)
	}
}

func FuzzRead(f *testing.F) {
	for _, m := range tinyModels(f) {
		f.Add(file(f, m))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if m, err := model.Read(bytes.NewReader(b)); err == nil && len(m.Shards) != len(m.Head.Shards) {
			t.Errorf("%d of %d shards", len(m.Shards), len(m.Head.Shards))
		}
	})
}

// FuzzHead gets behind the checksum: whatever head is accepted must be safe to predict with.
func FuzzHead(f *testing.F) {
	var stored []model.Parts
	for i, m := range tinyModels(f) {
		parts, err := m.Encode()
		if err != nil {
			f.Fatal(err)
		}
		stored = append(stored, parts)
		f.Add(parts.Head, uint8(i))
	}
	f.Fuzz(func(t *testing.T, head []byte, kind uint8) {
		h, err := model.DecodeHead(head)
		shards := stored[int(kind)%len(stored)].Shards
		if err != nil || len(h.Shards) > len(shards) {
			return
		}
		m := &model.Model{Head: h, Shards: make([]*model.Shard, len(h.Shards))}
		for i := range m.Shards {
			if m.Shards[i], err = h.DecodeShard(i, shards[i]); err != nil {
				return
			}
		}
		predictor := engine.NewPredictor(m, 1<<20)
		for _, rule := range combine.Rules() {
			p, err := predictor.Predict(t.Context(), make([]float64, h.Schema.Width()), combine.Options{Rule: rule})
			if err != nil {
				continue
			}
			notFinite := func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }
			if slices.ContainsFunc(slices.Concat(p.Mean, p.Variance, p.Probability), notFinite) || slices.Contains(p.Variance, 0) {
				t.Errorf("rule %s gave %+v", rule, p)
			}
		}
	})
}
