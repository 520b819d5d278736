//go:build release && unix

package compat

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/internal/testing/programs"
)

const (
	// apidiff is installed apart, to keep it out of the product's go.mod.
	apidiff = "golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5"
	module  = "github.com/gpstream/gpstream"
)

func TestExportsOfTheReleasesRemain(t *testing.T) {
	t.Parallel()
	tools := programs.Dir(t.TempDir())
	install := exec.CommandContext(t.Context(), "go", "install", apidiff)
	install.Env = append(os.Environ(), "GOBIN="+string(tools))
	if out, err := install.CombinedOutput(); err != nil {
		t.Fatalf("install %s: %v\n%s", apidiff, err, out)
	}

	todays := exports(t, tools, todaySource)
	forEachRelease(t, func(t *testing.T, r *release) {
		if changes := incompatibleChanges(t, tools, exports(t, tools, r.source), todays); changes != "" {
			t.Errorf("these changes break programs written against the release; keep the old names, and add beside them:\n%s", changes)
		}
	})

	// apidiff exits with 0 whatever it finds, so its silence needs a control.
	t.Run("a break is reported", func(t *testing.T) {
		before := tinyModule(t, map[string]string{"a": "func Kept() {}; func Gone() {}; func Changed(int) {}", "b": "func F() {}"})
		after := tinyModule(t, map[string]string{"a": "func Kept() {}; func Added() {}; func Changed(string) {}"})
		changes := incompatibleChanges(t, tools, exports(t, tools, before), exports(t, tools, after))
		for name, want := range map[string]bool{"Gone": true, "Changed": true, "pkg/b": true, "Kept": false, "Added": false} {
			if strings.Contains(changes, name) != want {
				t.Errorf("%s is misjudged in:\n%s", name, changes)
			}
		}
	})
}

// exports returns a file that describes all that is under pkg/ in a source tree.
func exports(t *testing.T, tools programs.Dir, source string) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "exports")
	// Not through tools.Command, whose memory limit would also bind the compiler.
	write := exec.CommandContext(t.Context(), filepath.Join(string(tools), "apidiff"), "-m", "-w", file, module+"/pkg")
	write.Dir = source
	if out, err := write.CombinedOutput(); err != nil {
		t.Fatalf("read the exports of %s: %v\n%s", source, err, out)
	}
	return file
}

// incompatibleChanges compares two files of exports.
func incompatibleChanges(t *testing.T, tools programs.Dir, before, after string) string {
	t.Helper()
	changes := strings.SplitAfter(tools.Run(t, "apidiff", "-m", "-incompatible", before, after), "\n")
	return strings.Join(slices.DeleteFunc(changes, isMove), "")
}

var (
	changedType     = regexp.MustCompile(`: changed from (.+) to (.+)`)
	internalPackage = regexp.MustCompile(regexp.QuoteMeta(module) + `/internal/[\w/]+\.`)
)

// isMove reports a type that has only gone from one internal package to another. A program can name neither.
func isMove(change string) bool {
	types := changedType.FindStringSubmatch(change)
	return types != nil && internalPackage.MatchString(types[1]) &&
		internalPackage.ReplaceAllString(types[1], "") == internalPackage.ReplaceAllString(types[2], "")
}

// tinyModule writes a source tree with the given declarations in each package under pkg/.
func tinyModule(t *testing.T, packages map[string]string) string {
	files := fstest.MapFS{"go.mod": {Data: []byte("module " + module + "\n")}}
	for name, declarations := range packages {
		files["pkg/"+name+"/a.go"] = &fstest.MapFile{Data: []byte("package " + name + "\n" + declarations)}
	}
	dir := t.TempDir()
	pipetest.Must(t, os.CopyFS(dir, files))
	return dir
}
