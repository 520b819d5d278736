package search

import (
	"context"
	"slices"

	"github.com/gpstream/gpstream/internal/core/finish"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/train/heldback"
	"github.com/gpstream/gpstream/internal/core/train/judge"
	"github.com/gpstream/gpstream/internal/core/train/target"
	"github.com/gpstream/gpstream/pkg/gp"
)

// A follower is worth having if its errors differ from the leader's, even where it is the worse of the two alone.
// So followers differ in kind, and are not the runners-up of the search.

// Members are chosen for tables between these sizes, in units. On a smaller one a gain on held-back
// rows is mostly chance. A larger one is likely to be asked about so many rows that speed counts for more.
const fewestToPool, mostToPool = 500, 20_000

// memberPrice is the gain that pays for one more: about half a percent in the errors.
const memberPrice = 2 * judge.LeastGain

// pool is some members' showing together. The first is the leader.
type pool struct {
	members []trial
	finish.Weighting
	held heldback.Answers
	judge.Score
}

func (s *search) pooled(members ...trial) pool {
	if len(members) == 1 {
		return pool{members, finish.Weighting{Weights: []float64{1}}, members[0].held, members[0].Score}
	}
	var each []heldback.Answers
	for _, m := range members {
		each = append(each, m.held)
	}
	p := pool{members: members, Weighting: heldback.Weights(each)}
	p.held = heldback.Pool(each, p.Weights)
	calibrated := new(*members[0].fits[0].Head)
	s.Target.Calibrate(calibrated, p.held)
	p.Score = target.Score(s.Target, calibrated, p.held)
	return p
}

// head pools a fit for each member. A classifier has one base, its leader's.
func (p pool) head(fits []fit) *model.Head {
	members := make([]model.Member, len(fits))
	for i, f := range fits {
		members[i] = model.Member{Head: new(*f.Head), Weight: p.Weights[i]}
		if i > 0 && f.Classifier != nil {
			members[i].Head.Base = nil
		}
	}
	members[0].Head.Summary.Pooling.Shares = p.Usual
	return model.Pooled(members)
}

// chooseMembers adds to a leader the follower that gains most, for as long as that pays or more are asked for.
func (s *search) chooseMembers(ctx context.Context, leader trial) (pool, error) {
	o, best := s.Head.Recipe, s.pooled(leader)
	most, tried := o.Members, o.Members-1
	if units := s.Units.Len(); o.ChoosesMembers() && units >= fewestToPool && units <= mostToPool && !isExact(leader) {
		most, tried = recipe.MaxMembers, autoFollowers
		if o.Shards > 0 {
			most = min(most, o.Shards)
		}
	}
	if most <= 1 {
		return best, nil
	}
	followers, err := s.tryFollowers(ctx, leader, tried)
	for len(best.members) < most && len(followers) > 0 {
		var next pool
		var taken int
		for i, f := range followers {
			if with := s.pooled(append(slices.Clip(best.members), f)...); i == 0 || with.Loss < next.Loss {
				next, taken = with, i
			}
		}
		if lead, _ := next.Lead(best.Score); o.Members == 0 && !(lead > memberPrice) {
			break
		}
		best, followers = next, slices.Delete(followers, taken, taken+1)
	}
	return best, err
}

// autoFollowers is how many of the kinds are tried unless a number is asked for.
const autoFollowers = 2

// followers returns so many candidates, the most useful kinds first. Once those run out they come again with other seeds.
func (s *search) followers(ctx context.Context, leader candidate, count int) ([]candidate, error) {
	on := candidate{scale: leader.scale, based: s.mayHaveBase()}
	off, err := s.offBase(ctx, leader.scale)
	if err != nil {
		return nil, err
	}
	kinds := []candidate{
		s.warped(off, gp.Matern12).then(stage{kernel: s.kernel(gp.Matern12), steps: networkSteps[0], network: true, pace: 1}),
		s.warped(off.inSteps(), gp.SquaredExponential), s.warped(on.inSteps(), gp.Matern12),
		s.warped(off, gp.Matern32), s.warped(on, gp.Matern32),
	}
	if s.Head.Recipe.Map == recipe.WarpMap {
		kinds = kinds[1:]
	}
	if !s.learnsMap() {
		kinds = nil
		for _, kernel := range gp.Kernels() {
			off.kernel, on.kernel = s.kernel(kernel), s.kernel(kernel)
			kinds = append(kinds, off, on)
		}
	}
	var all []candidate
	for i := 0; len(all) < count; i++ {
		next := kinds[i%len(kinds)]
		for next.equals(leader) || slices.ContainsFunc(all, next.equals) {
			next.seed++
		}
		all = append(all, next)
	}
	return all, nil
}

// tryFollowers fits so many side by side, and tries each as the leader was. One that diverges is replaced by the leader itself.
func (s *search) tryFollowers(ctx context.Context, leader trial, count int) ([]trial, error) {
	candidates, err := s.followers(ctx, leader.candidate, count)
	if err != nil {
		return nil, err
	}
	trials, err := s.tryCandidates(ctx, len(leader.fits), leader.cellSize, candidates...)
	for err == nil && len(trials) < s.Head.Recipe.Members-1 {
		trials = append(trials, leader)
	}
	return trials, err
}

// offBase returns a candidate with as little of a base as it may have. It keeps any trend, since held-back rows cannot show what that is worth.
func (s *search) offBase(ctx context.Context, scale finish.Scale) (candidate, error) {
	c := candidate{scale: scale, based: s.mustHaveBase()}
	if c.based || !s.mayHaveBase() {
		return c, nil
	}
	h, err := s.encode(ctx, candidate{scale: scale, based: true}, 0)
	if err == nil && h.Base != nil {
		c.lines = h.Base.Trend(1 + h.Extent.TrendVariance)
	}
	c.based = c.lines != nil
	return c, err
}
