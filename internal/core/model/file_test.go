package model_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/train"
	"github.com/gpstream/gpstream/internal/eval/synthetic"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/gp"
)

// tinyModels returns one model of each kind.
var trainedOnce []*model.Model // no test here runs in parallel, or changes them

func tinyModels(t testing.TB) []*model.Model {
	if trainedOnce == nil {
		trainedOnce = trainTinyModels(t)
	}
	return trainedOnce
}

func trainTinyModels(t testing.TB) (models []*model.Model) {
	for _, kind := range []model.ClassifierKind{"", model.LeastSquares, model.SVGP} {
		data := synthetic.Classes(12, 2, 2, 1)
		if kind == "" {
			data = synthetic.Arm(12, 2, 1)
		}
		m, err := train.Train(context.Background(), data, recipe.Options{Experts: 3, Shards: 2, SVGP: kind == model.SVGP})
		if err != nil {
			t.Fatal(err)
		}
		models = append(models, m)
	}
	for _, o := range []recipe.Options{{Map: recipe.NetworkMap, Transform: finish.Log, Kernel: gp.Matern32}, {Inducing: 3, Experts: 3, Shards: 2}} {
		m, err := train.Train(context.Background(), synthetic.Arm(12, 2, 1), o)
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
	refused(good, "in format 4")

	if _, err := model.DecodeHead([]byte(`{"format": 4, "cells": "changed"}`)); err == nil || !strings.Contains(err.Error(), "in format 4") {
		t.Errorf("a head of a later format: %v", err)
	}
}

// withHead returns a file whose head has been edited, with the checksum to match.
func withHead(good []byte, edit func(head string) string) []byte {
	const preambleBytes = 48
	end := preambleBytes + int(binary.LittleEndian.Uint32(good[12:]))
	head := []byte(edit(string(good[preambleBytes:end])))
	sum := sha256.Sum256(head)
	return slices.Concat(good[:12], binary.LittleEndian.AppendUint32(nil, uint32(len(head))), sum[:], head, good[end:])
}

// Another writer may space or spell the same JSON otherwise.
func TestAModelKeepsItsBytesAndVersion(t *testing.T) {
	var head string
	written := withHead(file(t, tinyModels(t)[0]), func(h string) string {
		head = strings.ReplaceAll(h, `,"`, `, "`)
		return head
	})
	m, err := model.Read(bytes.NewReader(written))
	if err != nil {
		t.Fatal(err)
	}
	parts, err := m.Encode()
	want := fmt.Sprintf("%x", sha256.Sum256([]byte(head)))[:16]
	if err != nil || string(parts.Head) != head || parts.Version != want || !bytes.Equal(file(t, m), written) {
		t.Errorf("version %s, want %s; the bytes changed, or %v", parts.Version, want, err)
	}
}

func TestUnknownFieldsAreRefusedAsTooNew(t *testing.T) {
	good := file(t, tinyModels(t)[0])
	for _, before := range []string{`"schema":`, `"kernel":`, `"name":`, `"first":`, `"target_scale":`, `"centre":`, `"factor":`, `"seed":`} {
		edited := withHead(good, func(h string) string { return strings.Replace(h, before, `"trend":1,`+before, 1) })
		if _, err := model.Read(bytes.NewReader(edited)); !errors.Is(err, model.ErrTooNew) || !strings.Contains(err.Error(), `"trend"`) {
			t.Errorf("a field before %s: %v", before, err)
		}
	}
}

// FuzzRead holds whatever is accepted to be written again byte for byte.
func FuzzRead(f *testing.F) {
	for _, m := range tinyModels(f) {
		f.Add(file(f, m))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if m, err := model.Read(bytes.NewReader(b)); err == nil && !bytes.Equal(file(t, m), b) {
			t.Error("writing the model gave other bytes than were read")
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
			if slices.ContainsFunc(slices.Concat(p.Mean, p.Variance, slices.Concat(p.Probability...)), notFinite) || slices.Contains(p.Variance, 0) {
				t.Errorf("rule %s gave %+v", rule, p)
			}
		}
	})
}
