package wire

import (
	"bytes"
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/pkg/combine"
)

var (
	fullTask = &engine.Task{
		Shard: 4095, X: []float64{0.1, -2}, Route: []int32{3, 1 << 30}, Log: engine.LogSpan{Lineage: "ABCDEFGHIJKL", Since: 1 << 50, Revision: 1 << 51},
		Extras: engine.Extras{Slopes: true, Draws: 4096, Seed: 1 << 52}, Keys: []uint64{1<<64 - 1}, Bundled: true,
		Rule: combine.Options{Rule: combine.Barycenter, Top: 1 << 30, Space: combine.Observed, Weights: combine.SoftmaxWasserstein,
			Temperature: math.Pi, Groups: 1 << 30, Penalty: 0.1, Across: combine.GRBCM},
	}
	fullPartial = &engine.Partial{
		Mean: []float64{1}, Variance: []float64{2}, Entropy: []float64{3}, LogWeight: []float64{4},
		Scale: []float64{5}, BaseMean: []float64{6}, BaseVariance: []float64{7}, Slopes: []float64{8}, Draws: []float64{9}, Units: []float64{10},
	}
)

// A field added to the engine and not to the codec would be dropped in silence.
func TestExamplesUseEveryField(t *testing.T) {
	for _, example := range []reflect.Value{reflect.ValueOf(*fullTask), reflect.ValueOf(fullTask.Rule), reflect.ValueOf(*fullPartial)} {
		for field, value := range example.Fields() {
			if value.IsZero() && field.Name != "Abandoned" && !strings.EqualFold(field.Name, "Growth") { // which do not travel
				t.Errorf("%s.%s is not set", example.Type(), field.Name)
			}
		}
	}
}

func TestMessagesSurviveWithinTheirEnvelope(t *testing.T) {
	data, err := EncodeTask(fullTask)
	if got, err2 := DecodeTask(data); err != nil || err2 != nil || !reflect.DeepEqual(got, fullTask) || len(data) > Envelope {
		t.Errorf("%d bytes give %+v, %v, %v", len(data), got, err, err2)
	}
	for _, want := range []Reply{{Status: Answered, Partial: fullPartial}, {Status: Working}, {Status: Rejected, Cause: "why"}} {
		data, err := want.Encode()
		if got, err2 := DecodeReply(data, 1); err != nil || err2 != nil || !reflect.DeepEqual(got, want) || len(data) > Envelope {
			t.Errorf("%d bytes give %+v, %v, %v", len(data), got, err, err2)
		}
	}
}

func TestDamagedMessagesAreRefused(t *testing.T) {
	for _, data := range []string{
		"", "\x90", "\x80\x80", "\x81\xa1x\xc6\xff\xff\xff\xff", "\x81\xa1x\xc4\x03abc", "\x81\xa1?" + strings.Repeat("\x91", 1e6),
	} {
		if task, err := DecodeTask([]byte(data)); err == nil {
			t.Errorf("%.20q gives %+v", data, task)
		}
		if reply, err := DecodeReply([]byte(data), 1); err == nil {
			t.Errorf("%.20q gives %+v", data, reply)
		}
	}
}

func TestAVersion1TaskIsWhatTheFirstReleaseSends(t *testing.T) {
	data, err := EncodeTask(&engine.Task{Shard: fullTask.Shard, X: fullTask.X, Route: fullTask.Route, Rule: fullTask.Rule})
	if err != nil || bytes.Contains(data, []byte("version")) {
		t.Errorf("got %q, %v", data, err)
	}
}

func TestALaterTaskAsksForAnUpgradeWhateverItHolds(t *testing.T) {
	for data, tooNew := range map[string]bool{
		"\x82\xa7version\x01\xa5shard\x03":  false,
		"\x82\xa7version\x01\xa5shard\xa1?": false,
		"\x82\xa7version\x63\xa5shard\x03":  true,
		"\x82\xa5shard\xa1?\xa7version\x63": true,
	} {
		if _, err := DecodeTask([]byte(data)); errors.Is(err, ErrTooNew) != tooNew {
			t.Errorf("%q gives %v", data, err)
		}
	}
}

func TestTheVerdictOfAnExpertThatIgnoredTheVersionIsVoid(t *testing.T) {
	for _, c := range []struct {
		reply Reply
		want  Status
	}{
		{Reply{Status: Answered, Partial: fullPartial}, Unable},
		{Reply{Status: Rejected, Cause: "unknown rule"}, Unable},
		{Reply{Status: Working}, Working},
		{Reply{Status: Answered, Version: 2, Partial: fullPartial}, Answered},
		{Reply{Status: Rejected, Version: 3}, Rejected},
	} {
		data, _ := c.reply.Encode()
		got, err := DecodeReply(data, 2)
		if err != nil || got.Status != c.want || strings.Contains(got.Cause, "upgrade expertd") != (c.want == Unable) {
			t.Errorf("%+v gives %+v, %v", c.reply, got, err)
		}
	}
}

func TestPartialSubjects(t *testing.T) {
	if request, task, err := ParsePartialSubject(PartialSubject("A", math.MaxUint64, 7)); request != math.MaxUint64 || task != 7 || err != nil {
		t.Errorf("got %d, %d, %v", request, task, err)
	}
	for _, subject := range []string{"", "gp.result.m.1", "gp.partial.A.1", "gp.partial.A.1.2.3", "gp.partial.A.x.2"} {
		if _, _, err := ParsePartialSubject(subject); err == nil {
			t.Errorf("%q is accepted", subject)
		}
	}
}

func FuzzDecodeReply(f *testing.F) {
	for _, seed := range []Reply{{Status: Answered, Partial: fullPartial}, {Status: Unable, Cause: "why"}} {
		data, _ := seed.Encode()
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		reply, err := DecodeReply(data, 1)
		if err != nil {
			return
		}
		first, _ := reply.Encode()
		if reply, err = DecodeReply(first, 1); err != nil {
			t.Fatal(err)
		}
		if second, _ := reply.Encode(); !bytes.Equal(first, second) {
			t.Fatalf("%q came back as %q", first, second)
		}
	})
}

func TestInterestSubjects(t *testing.T) {
	if number, ok := ParseInterestSubject(InterestSubject("E", math.MaxUint64)); number != math.MaxUint64 || !ok {
		t.Errorf("got %d, %v", number, ok)
	}
	for _, subject := range []string{
		"", "gp.result.m.1", "gp.shard.m.abc.1", "gp.shard._.*.1", "gp.shard._.E.1.2", "gp.shard._.E." + strings.Repeat("0", 5000),
	} {
		if _, ok := ParseInterestSubject(subject); ok {
			t.Errorf("%.40q is accepted", subject)
		}
	}
}
