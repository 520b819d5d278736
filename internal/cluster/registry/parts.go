package registry

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/gpstream/gpstream/internal/core/model"
)

// ErrDamaged marks a part of a model that is absent from the store, or is not
// what was published.
var ErrDamaged = errors.New("publish the model again")

func headName(ref Ref) string { return ref.Model + "/" + ref.Version + "/head" }

func tableName(ref Ref) string { return ref.Model + "/" + ref.Version + "/table" }

func shardName(ref Ref, shard int) string {
	return ref.Model + "/" + ref.Version + "/" + strconv.Itoa(shard)
}

// Head fetches and verifies the head of a version. If this build is too old for
// it, the error wraps [model.ErrTooNew] and not [ErrDamaged].
func (r *Registry) Head(ctx context.Context, ref Ref) (*model.Head, error) {
	data, err := r.fetch(ctx, headName(ref))
	if err != nil {
		return nil, err
	}
	head, err := model.DecodeHead(data)
	if err == nil && (head.Version != ref.Version || head.ShardCount() != ref.Shards) {
		err = fmt.Errorf("it holds version %s, of %d shards", head.Version, head.ShardCount())
	}
	if err != nil {
		return nil, unreadable(ref, headName(ref), err)
	}
	return head, nil
}

// Shard fetches a shard, and verifies it against the version's head.
func (r *Registry) Shard(ctx context.Context, ref Ref, head *model.Head, index int) (*model.Shard, error) {
	data, err := r.fetch(ctx, shardName(ref, index))
	if err != nil {
		return nil, err
	}
	shard, err := head.DecodeShard(index, data)
	if err != nil {
		return nil, unreadable(ref, shardName(ref, index), err)
	}
	return shard, nil
}

// Model fetches and verifies a whole version.
func (r *Registry) Model(ctx context.Context, ref Ref) (*model.Model, error) {
	head, err := r.Head(ctx, ref)
	if err != nil {
		return nil, err
	}
	parts := model.Parts{Shards: make([][]byte, ref.Shards)}
	parts.Head, err = r.fetch(ctx, headName(ref))
	for i := 0; i < ref.Shards && err == nil; i++ {
		parts.Shards[i], err = r.fetch(ctx, shardName(ref, i))
	}
	if err == nil && head.Table.Bytes > 0 {
		parts.Table, err = r.fetch(ctx, tableName(ref))
	}
	if err != nil {
		return nil, err
	}
	m, err := parts.Decode()
	if err != nil {
		return nil, unreadable(ref, ref.Model+"/"+ref.Version, err)
	}
	return m, nil
}

// unreadable tells a part that a later release wrote from one that is damaged.
// Publishing the former again would not help.
func unreadable(ref Ref, name string, cause error) error {
	if errors.Is(cause, model.ErrTooNew) {
		return fmt.Errorf("cannot read version %s: %w", ref.Version, cause)
	}
	return damaged(name, cause)
}

// IsPermanent reports that loading will fail again, until the model is published
// again or the daemon is upgraded.
func IsPermanent(err error) bool {
	return errors.Is(err, ErrDamaged) || errors.Is(err, model.ErrTooNew)
}

func damaged(name string, cause error) error {
	return fmt.Errorf("object %s is damaged (%w); %w", name, cause, ErrDamaged)
}
