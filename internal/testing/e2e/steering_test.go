//go:build unix

package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/gpstream/gpstream/internal/cluster/catalog"
	"github.com/gpstream/gpstream/internal/cluster/natsconn"
	"github.com/gpstream/gpstream/internal/cluster/registry"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/service/trainer"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

// tableOf writes examples as a table, with their targets times a factor.
func tableOf(t *testing.T, e messages.Examples, factor float64) string {
	var text strings.Builder
	text.WriteString("x1,x2,y\n")
	for i, row := range e.Rows {
		fmt.Fprintf(&text, "%v,%v,%v\n", row[0].Float(), row[1].Float(), factor*e.Targets[i].Float())
	}
	return writeFile(t, "rows.csv", text.String())
}

// say returns all that a command wrote, for the deployment. It must succeed.
func (d *deployment) say(name string, args ...string) string {
	d.t.Helper()
	out, err := command(d.t, name, append(args, "-s", d.url)...).CombinedOutput()
	if err != nil {
		d.t.Fatalf("%s %q: %v\n%s", name, args, err, out)
	}
	return string(out)
}

func (d *deployment) history(name string) (events []trainer.Event) {
	pipetest.Must(d.t, json.Unmarshal([]byte(run(d.t, "gpstream", "history", name, "--json", "-s", d.url)), &events))
	return events
}

// errorAt is the RMSE of a name against the function of [pipetest.Examples], at a revision.
func (d *deployment) errorAt(name string, revision uint64) float64 {
	query := pipetest.Query(7, 1000)
	query.MinRevision = revision
	result, err := d.Client.Predict(d.Ctx, name, query)
	pipetest.Must(d.t, err)
	for i, row := range query.Rows {
		result.Mean[i] -= 1 + math.Sin(6*row[0].Float())*math.Cos(4*row[1].Float())
	}
	return floats.Norm(result.Mean, 2) / math.Sqrt(1000)
}

func TestMislabelledRowsAreNoticedAndForgottenWhereverTheyAre(t *testing.T) {
	t.Parallel()
	d := deploy(t, 1, registry.Storage{})
	d.daemon("expertd")
	d.daemon("aggregatord")
	// The ten stay in the log of one name, are taken in by a version of the next, and are trained on by the third.
	file := writeFile(t, "m.gpm", "")
	run(t, "gpstream", "train", tableOf(t, pipetest.Examples(0, 1200, 0), 1), "--target", "y", "--out", file, "--map", "warp", "--kernel", "matern52")
	before, bad, after := pipetest.Examples(1, 150, 0), pipetest.Examples(2, 10, 1), pipetest.Examples(3, 450, 0)
	for _, name := range []string{"clean", "logged", "taken", "trained"} {
		d.say("gpstream", "publish", file, "--name", name, "--learn", "--versions", map[bool]string{true: "1", false: "3"}[name == "trained"])
		d.Eventually(func() error { _, err := d.Client.Ready(d.Ctx, name); return err }) // or ingest says that the rows will wait
		wantMatch(t, d.say("ingest", tableOf(t, before, 1), "--model", name, "--learn"), `^Model \w+ learnt 150 rows.*\nTheir revisions are 1-150.\n$`)
		if name != "clean" {
			wantMatch(t, d.say("ingest", tableOf(t, bad, 100), "--model", name, "--learn"), `warning: 10 rows lay far outside what was predicted \(revisions 151-160\)`)
		}
		d.say("ingest", tableOf(t, after, 1), "--model", name, "--learn")
	}
	d.daemon("gpstream", "trainer", "--model", "clean,taken,trained")
	d.AwaitView("the trainer's versions", func(v *registry.View) bool {
		return !slices.ContainsFunc([]string{"clean", "taken", "trained"}, func(name string) bool { return v.Models[name].Learning.Base.Revision == 0 })
	})
	d.say("gpstream", "publish", file, "--name", "trained", "--learn", "--versions", "1") // which removes the first, now that it is not in use

	clean := d.errorAt("clean", 600)
	good := pipetest.Targets(pipetest.Examples(0, 1200, 0), before, after)
	for _, name := range []string{"logged", "taken", "trained"} {
		if spoilt := d.errorAt(name, 610); spoilt < 5*clean {
			t.Errorf("%s: the bad rows raise the error only from %v to %v", name, clean, spoilt)
		}
		out := d.say("gpstream", "forget", name, "--revisions", "151-160")
		wantMatch(t, out, `(?s)forgot the 10 rows of revisions 151-160.*from revision 611`)
		if mended := d.errorAt(name, 611); mended > 1.2*clean || name != "trained" && strings.Contains(out, "trained again") {
			t.Errorf("%s: the error is %v after forgetting, and %v without the rows: %s", name, mended, clean, out)
		}
		wantMatch(t, d.say("gpstream", "forget", name, "--revisions", "151-160"), `(?s)already.*from revision 611`)
		if got := d.PulledTargets(name); !slices.Equal(got, good) {
			t.Errorf("%s has %d rows for %d, or they are others", name, len(got), len(good))
		}
	}

	events := d.history("taken")
	spoilt := events[slices.IndexFunc(events, func(e trainer.Event) bool { return e.Kind == catalog.Learnt && e.Stored })]
	wantMatch(t, d.say("gpstream", "rollback", "taken", "--to", spoilt.Version), `rows that are forgotten`)
	if got := d.PulledTargets("taken"); !slices.Equal(got, good) || d.errorAt("taken", 611) > 1.2*clean {
		t.Errorf("the rollback leaves %d rows for %d, and an error of %v", len(got), len(good), d.errorAt("taken", 611))
	}
}

func TestANameIsRolledBackPausedAndRefusesWhatItCannotDo(t *testing.T) {
	t.Parallel()
	d := deploy(t, 1, registry.Storage{})
	d.daemon("expertd")
	d.daemon("aggregatord")
	first, second := pipetest.Regressor(t, 1), pipetest.Regressor(t, 2)
	d.Serve("still", first)
	d.ServeLearning("m", first, 0)
	sent := []messages.Examples{pipetest.Examples(1, 30, 0), pipetest.Examples(2, 20, 0), pipetest.Examples(3, 400, 0)}
	d.Learn("m", sent[0])
	for want, args := range map[string][]string{
		`m has learnt only revisions 1-30, so it cannot forget revisions 25-31`: {"forget", "m", "--revisions", "25-31"},
		`9-3 is no range`:            {"forget", "m", "--revisions", "9-3"},
		`--revisions is "x"`:         {"forget", "m", "--revisions", "x"},
		`model still does not learn`: {"forget", "still", "--revisions", "1"},
		`still does not learn`:       {"pause", "still"},
		`m has no version "abc"`:     {"rollback", "m", "--to", "abc"},
		`m has no earlier version`:   {"rollback", "m"},
		`published as absent`:        {"history", "absent"},
		`as absent`:                  {"resume", "absent"},
	} {
		wantMatch(t, fail(t, "gpstream", append(args, "-s", d.url)...), want)
	}
	d.say("gpstream", "publish", save(t, "bad.gpm", second), "--name", "m", "--learn", "--learnt", "keep")
	d.Learn("m", sent[1])
	wantMatch(t, d.say("gpstream", "rollback", "m"), `back to the fit of version `+first.Head.Version+`, with the rows`)
	wantMatch(t, d.say("gpstream", "rollback", "m"), `already`)
	if got := d.PulledTargets("m"); !slices.Equal(got, slices.Concat(pipetest.Data(1, 480).Y, pipetest.Targets(sent[:2]...))) || d.errorAt("m", 50) > 0.06 {
		t.Errorf("the rollback leaves %d rows, and an error of %v", len(got), d.errorAt("m", 50))
	}

	d.daemon("gpstream", "trainer")
	d.say("gpstream", "pause", "m")
	d.say("gpstream", "pause", "m")
	learnt := make(chan error)
	go func() { _, err := d.Client.Learn(d.Ctx, "m", sent[2]); learnt <- err }()
	d.Eventually(func() error {
		if l := d.Learning("m"); l.LagSeconds < 0.5 || l.Revision != 50 {
			return fmt.Errorf("the status is %+v", l)
		}
		return nil
	})
	wantMatch(t, d.say("gpstream", "status"), `learning is paused`)
	d.say("gpstream", "resume", "m")
	pipetest.Must(t, <-learnt)
	d.AwaitView("the trainer's version", func(v *registry.View) bool { return v.Models["m"].Learning.Base.Revision == 450 })
	wantMatch(t, d.say("gpstream", "history", "m"), `(?s)published +0 +`+first.Head.Version+`.* 480 +RMSE 0\.1.*published +30 .*rolled back +50 .*to version `+
		`.*\n\S+ +paused +50 [^\n]*\n\S+ +resumed +50 .*learnt +450 +\w+ +current +930 .*took in 400 rows`)

	d.Serve("still", second)
	if got := run(t, "gpstream", "rollback", "still", "-s", d.url); got != first.Head.Version+"\n" {
		t.Errorf("a name that does not learn went back to %s", got)
	}
}

// postKeyed sends a row to learn under a key. A fault of the connection gives the status 0.
func postKeyed(t *testing.T, address, name, key string, target float64) (status int, reply string) {
	body := fmt.Sprintf(`{"inputs": [{"name": "rows", "datatype": "FP64", "shape": [1, 2], "data": [%v, 0.5]},
		{"name": "y", "datatype": "FP64", "shape": [1], "data": [%v]}]}`, math.Mod(1e3*target, 1), target)
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, "http://"+address+"/v2/models/"+name+"/learn", strings.NewReader(body))
	pipetest.Must(t, err)
	request.Header.Set("Idempotency-Key", key)
	response, err := (&http.Client{Timeout: 5e9}).Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		return 0, err.Error()
	}
	return response.StatusCode, string(text)
}

func TestARequestThatTimedOutIsLearntOnceUnderItsKey(t *testing.T) {
	t.Parallel()
	d, web := deploy(t, 1, registry.Storage{}), freeAddress(t)
	d.daemon("expertd")
	d.daemon("aggregatord", "--http", web, "--http-timeout", "400ms")
	d.ServeLearning("m", pipetest.Regressor(t, 1), 0)
	answer := func(key string, target float64, passing ...int) (got string) {
		d.Eventually(func() error {
			status, reply := postKeyed(t, web, "m", key, target)
			if got = fmt.Sprint(status, reply); status == 0 || slices.Contains(passing, status) {
				return errors.New(got)
			}
			return nil
		})
		return got
	}
	// So short a memory of ids leaves it to the aggregator to see the repeats.
	queue, err := d.Registry.JetStream().Stream(d.Ctx, messages.LearnStream)
	pipetest.Must(t, err)
	config := queue.CachedInfo().Config
	config.Duplicates = 1e8
	_, err = d.Registry.JetStream().UpdateStream(d.Ctx, config)
	pipetest.Must(t, err)
	d.say("gpstream", "pause", "m")
	for _, target := range []float64{1.25, 1.25, 1.5, 1.25} {
		wantMatch(t, answer("a", target, 503), `^504.*with the same Idempotency-Key`)
	}
	d.say("gpstream", "resume", "m")
	wantMatch(t, answer("a", 1.25, 504), `^200.*"learnt":1,"revision":1,`)
	wantMatch(t, answer("a", 1.5, 504), `^422.*other rows`)
	wantMatch(t, answer("b", 90, 504), `^200.*"revision":2,"surprising":1,`)
	wantMatch(t, answer(strings.Repeat("k", 256), 1), `^400.*Idempotency-Key`)
	wantMatch(t, fmt.Sprint(d.PulledTargets("m")[480:]), `^\[1.25 90\]$`)
}

func TestAnInterruptedIngestCountsTheRowsThatItHadSent(t *testing.T) {
	t.Parallel()
	d := deploy(t, 1, registry.Storage{})
	d.daemon("expertd")
	d.daemon("aggregatord")
	d.ServeLearning("m", pipetest.Regressor(t, 1), 0)
	d.say("gpstream", "pause", "m")
	interrupt := func(meanwhile func()) string {
		var out bytes.Buffer
		waiting := d.Learning("m").Waiting
		ingest := command(t, "ingest", tableOf(t, pipetest.Examples(1, 3000, 0), 1), "--model", "m", "--learn", "--batch", "10", "-s", d.url)
		ingest.Stdout, ingest.Stderr = &out, &out
		pipetest.Must(t, ingest.Start())
		d.Eventually(func() error {
			if d.Learning("m").Waiting < waiting+5 {
				return errors.New("few rows are under way")
			}
			return nil
		})
		pipetest.Must(t, ingest.Process.Signal(os.Interrupt))
		meanwhile()
		_ = ingest.Wait() // which reports the interruption
		return out.String()
	}
	out := interrupt(func() { d.say("gpstream", "resume", "m") })
	l := d.Learning("m")
	if wantMatch(t, out, fmt.Sprintf(`(?s)not learnt: any after row %d;.*learnt %[1]d rows`, l.Revision)); l.Waiting > 0 {
		t.Errorf("%d messages are still to be learnt", l.Waiting)
	}
	d.say("gpstream", "pause", "m")
	wantMatch(t, interrupt(func() {}), `rows 1 to \d+ were sent and are not confirmed`)
}

// at is a message of three rows far from the others, near one another.
func at(place, target float64) (e messages.Examples) {
	for range 3 {
		e.Rows, e.Targets = append(e.Rows, field.Numbers(place+0.01*rand.Float64(), place)), append(e.Targets, field.Number(target))
	}
	return e
}

// wantAnswers asks often enough to meet every replica. At one version and revision they must agree, and be near the mean.
func (d *deployment) wantAnswers(name string, place float64, revision uint64, mean, within float64) {
	d.t.Helper()
	seen := map[string][2]float64{}
	for range 30 {
		var result *messages.Result
		d.Eventually(func() (err error) {
			result, err = d.Client.Predict(d.Ctx, name, messages.Query{Rows: [][]field.Value{field.Numbers(place, place)}, MinRevision: revision})
			return err
		})
		key, got := fmt.Sprint(result.Version, " ", *result.Revision), [2]float64{result.Mean[0], result.Variance[0]}
		if earlier, found := seen[key]; found && earlier != got || math.Abs(got[0]-mean) > within {
			d.t.Errorf("at %s the answer is %v, after %v; want a mean of %v", key, got, earlier, mean)
			return
		}
		seen[key] = got
	}
}

func TestReplicasFollowAStoreThatIsPutBack(t *testing.T) {
	t.Parallel()
	d := deploy(t, 1, registry.Storage{})
	d.daemon("expertd")
	d.daemon("aggregatord")
	d.daemon("aggregatord")
	ref := d.ServeLearning("m", pipetest.Regressor(t, 1), 0)
	d.Learn("m", at(5, 2))
	d.backUp()
	d.Learn("m", at(7, 4))
	d.wantAnswers("m", 7, d.Learn("m", at(9, 4)), 4, 0.2)
	lost := writeFile(t, "lost.gpm", "")
	d.say("gpstream", "pull", "m", "--out", lost)

	d.restore()
	d.daemon("expertd", "--replicas", "2") // which never had the lost rows
	if revision := d.Learn("m", at(7, -4)); revision != 6 {
		t.Errorf("after the restore, the revision is %d", revision)
	}
	d.AwaitView("two replicas", func(v *registry.View) bool { return len(v.Servers(ref)[0]) == 2 })
	d.wantAnswers("m", 7, 6, -4, 0.2)
	d.wantAnswers("m", 9, d.Learn("m", at(11, -4)), 1, 1)
	d.wantAnswers("m", 5, 9, 2, 0.2)
	wantMatch(t, fail(t, "gpstream", "publish", lost, "--name", "m", "--learn", "-s", d.url), `has learnt 6 rows that this file lacks`)
}

func TestTheManualsBackups(t *testing.T) {
	commands := manualCommands(t, "../../../docs/backup.md")
	address, file := freeAddress(t), save(t, "houses.gpm", pipetest.Regressor(t, 1))
	t.Chdir(t.TempDir())
	serve := start(t, "gpstream", "serve", file, "--learn", "--learnt", "keep", "--listen", address, "--data-dir", "data")
	s := pipetest.Attach(t, natsconn.Settings{URL: address}, registry.Storage{})
	var rows []int
	for i, words := range commands {
		s.Eventually(func() error { _, err := s.Client.Ready(s.Ctx, "houses"); return err })
		if words[0] == "gpstream" {
			s.Learn("houses", pipetest.Examples(uint64(i), 10, 0))
			run(t, "gpstream", append(words[1:], "-s", address)...)
		} else {
			s.Learn("houses", pipetest.Examples(uint64(i), 1, 0))
			serve.stop()
			pipetest.Must(t, exec.CommandContext(t.Context(), words[0], words[1:]...).Run())
			if words[0] == "mv" { // and the copy takes its place
				commands = commands[:i+2]
				pipetest.Must(t, exec.CommandContext(t.Context(), commands[i+1][0], commands[i+1][1:]...).Run())
			}
			serve.restart()
		}
		if rows = append(rows, len(s.PulledTargets("houses"))); words[0] == "mv" {
			break
		}
	}
	backup, err := model.Load("houses-backup.gpm")
	if err != nil || backup.Head.Summary.TableRows != 490 || !slices.Equal(rows, []int{490, 500, 501, 501}) {
		t.Errorf("after each command the name has %v rows: %v", rows, err)
	}
}

func TestATrainingOutlastsARestartOfTheBroker(t *testing.T) {
	t.Parallel()
	d, file := deploy(t, 1, registry.Storage{}), writeFile(t, "m.gpm", "")
	d.daemon("expertd")
	d.daemon("aggregatord")
	run(t, "gpstream", "train", tableOf(t, pipetest.Examples(0, 40, 0), 1), "--target", "y", "--out", file)
	d.say("gpstream", "publish", file, "--name", "m", "--learn")
	d.Learn("m", pipetest.Examples(1, 700, 0))
	worker := d.daemon("gpstream", "trainer")
	awaitLog := func(text string) {
		d.Eventually(func() error {
			if !strings.Contains(worker.log(), text) {
				return errors.New("the trainer has not logged " + text)
			}
			return nil
		})
	}
	awaitLog("training again")
	worker.pause() // for longer than its turn lasts, so that the training cannot end first
	d.AwaitView("the turn to expire", func(v *registry.View) bool { return len(v.Training) == 0 })
	d.brokers["n0"].kill()
	worker.resume()
	d.brokers["n0"].restart()
	awaitLog(" fit")
	d.AwaitView("the trained version", func(v *registry.View) bool { return len(v.Models["m"].Versions()) == 3 })
	if count := strings.Count(worker.log(), "training again"); count != 1 {
		t.Errorf("the training began %d times", count)
	}
}

func TestAVersionThatARestoreHasUndoneGivesNoRevisions(t *testing.T) {
	t.Parallel()
	d := deploy(t, 1, registry.Storage{})
	d.daemon("aggregatord")
	d.daemon("expertd")
	first := d.ServeLearning("m", pipetest.Regressor(t, 1), 0)
	d.Learn("m", at(5, 1))

	// The backup lacks a shard, so that its version cannot take over until the test says so.
	objects, err := d.Registry.JetStream().ObjectStore(d.Ctx, "GP_PARTS")
	pipetest.Must(t, err)
	name := "m/" + first.Version + "/0"
	shard, err := objects.GetBytes(d.Ctx, name)
	pipetest.Must(t, errors.Join(err, objects.Delete(d.Ctx, name)))
	putBack := func() {
		d.Eventually(func() error {
			attempt, cancel := context.WithTimeout(d.Ctx, 2*time.Second) // a request may be lost with the broker
			defer cancel()
			_, err := objects.PutBytes(attempt, name, shard)
			return err
		})
	}
	d.backUp()
	putBack()
	d.Learn("m", at(10, 4))
	d.say("gpstream", "forget", "m", "--revisions", "1") // which makes a version with the rows since
	d.AwaitView("the first version to be dropped", func(v *registry.View) bool { return len(v.Unserved(first)) == first.Shards })

	d.restore()
	d.AwaitView("the backup's version, without its shard", func(v *registry.View) bool {
		return len(v.Problems("m")) > 0 && slices.Equal(v.Answering("m"), []registry.Ref{first})
	})
	putBack()
	if revision := d.Learn("m", at(10, -2)); revision != 6 {
		t.Fatalf("got revision %d, want the one that follows the backup's 3", revision)
	}
	d.wantAnswers("m", 10, 6, -2, 1)
}
