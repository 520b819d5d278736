//go:build release && unix

package compat

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/gpstream/gpstream/internal/testing/programs"
)

const todaySource = "../../.."

// A release is one that CONTRIBUTING.md names, with its commands and testdata/ask built.
type release struct {
	programs.Dir
	name   string // the word that starts its line
	source string
}

// TestMain builds these.
var (
	first, last = &release{name: "First"}, &release{name: "Last"}
	releases    = []*release{first, last}
	today       programs.Dir
)

func TestMain(m *testing.M) {
	if err := buildAndRun(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func buildAndRun(m *testing.M) error {
	dir, err := os.MkdirTemp("", "gpstream-compat-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	for _, r := range releases {
		if err := r.build(filepath.Join(dir, r.name)); err != nil {
			return err
		}
	}
	today = programs.Dir(filepath.Join(dir, "today"))
	if err := today.Build(todaySource); err != nil {
		return err
	}
	m.Run()
	return nil
}

func (r *release) build(dir string) error {
	commit, err := r.commit()
	if err != nil {
		return err
	}
	r.source, r.Dir = filepath.Join(dir, "source"), programs.Dir(filepath.Join(dir, "programs"))
	if err := unpack(commit, r.source); err != nil {
		return err
	}
	// Inside the release's module, the program gets the release's pkg/client.
	if err := os.CopyFS(filepath.Join(r.source, "ask"), os.DirFS("testdata/ask")); err != nil {
		return err
	}
	return r.Build(r.source, "./ask")
}

func (r *release) commit() (string, error) {
	text, err := os.ReadFile(filepath.Join(todaySource, "CONTRIBUTING.md"))
	if err != nil {
		return "", err
	}
	lines := regexp.MustCompile("(?m)^"+r.name+" release: `([0-9a-f]{7,40})`$").FindAllSubmatch(text, -1)
	if len(lines) != 1 {
		return "", fmt.Errorf("CONTRIBUTING.md has %d lines of the form \"%s release: `<commit>`\", and needs exactly one", len(lines), r.name)
	}
	return string(lines[0][1]), nil
}

func forEachRelease(t *testing.T, check func(*testing.T, *release)) {
	for _, r := range releases {
		t.Run(r.name, func(t *testing.T) {
			t.Parallel()
			check(t, r)
		})
	}
}

func unpack(commit, dir string) error {
	var stderr bytes.Buffer
	git := exec.Command("git", "archive", "--format=zip", commit)
	git.Dir, git.Stderr = todaySource, &stderr
	archive, err := git.Output()
	if err != nil {
		return fmt.Errorf("git cannot give commit %s, a release that CONTRIBUTING.md names: %w\n%s"+
			"These checks need a clone with its history. In a shallow one, run: git fetch --unshallow", commit, err, &stderr)
	}
	files, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return err
	}
	return os.CopyFS(dir, files)
}
