package model

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"testing"
)

func TestAnOpenFileChecksItsLengthAtOnceAndAShardWhenItIsRead(t *testing.T) {
	stored, _ := filepath.Glob("testdata/*/*.gpm")
	if len(stored) == 0 {
		t.Fatal("there is no stored model")
	}
	for _, original := range stored {
		whole, err := Load(original)
		bytes, _ := os.ReadFile(original)
		if err != nil {
			t.Fatal(err)
		}
		path := filepath.Join(t.TempDir(), "m.gpm")
		openAs := func(b []byte) (*File, error) {
			if err := os.WriteFile(path, b, 0o600); err != nil {
				t.Fatal(err)
			}
			return open(path, 0)
		}
		for _, wrong := range [][]byte{bytes[:len(bytes)-1], append(bytes[:len(bytes):len(bytes)], 0)} {
			if _, err := openAs(wrong); !errors.Is(err, ErrDamaged) {
				t.Errorf("%s with %d bytes for %d: %v", original, len(wrong), len(bytes), err)
			}
		}
		bytes[len(bytes)-whole.Head.Table.Bytes-1] ^= 1 // in the last shard
		f, err := openAs(bytes)
		if err != nil {
			t.Fatal(err)
		}
		for i, want := range whole.Shards {
			got, err := f.Shard(t.Context(), i)
			if last := i == len(whole.Shards)-1; last && !errors.Is(err, ErrDamaged) || !last && !reflect.DeepEqual(got, want) {
				t.Errorf("shard %d of %s is misread (%v)", i, original, err)
			}
		}
		f.Close()
	}
}
