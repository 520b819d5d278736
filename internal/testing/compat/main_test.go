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

// TestMain sets these.
var (
	releaseSource  string
	release, today programs.Dir
)

func TestMain(m *testing.M) {
	if err := buildAndRun(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func buildAndRun(m *testing.M) error {
	commit, err := releaseCommit()
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "gpstream-compat-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	releaseSource = filepath.Join(dir, "source")
	release, today = programs.Dir(filepath.Join(dir, "release")), programs.Dir(filepath.Join(dir, "today"))

	if err := unpack(commit, releaseSource); err != nil {
		return err
	}
	// Inside the release's module, the program gets the release's pkg/client.
	if err := os.CopyFS(filepath.Join(releaseSource, "ask"), os.DirFS("testdata/ask")); err != nil {
		return err
	}
	if err := release.Build(releaseSource, "./ask"); err != nil {
		return err
	}
	if err := today.Build(todaySource); err != nil {
		return err
	}
	m.Run()
	return nil
}

var releaseLine = regexp.MustCompile("(?m)^Last release: `([0-9a-f]{7,40})`$")

func releaseCommit() (string, error) {
	text, err := os.ReadFile(filepath.Join(todaySource, "CONTRIBUTING.md"))
	if err != nil {
		return "", err
	}
	lines := releaseLine.FindAllSubmatch(text, -1)
	if len(lines) != 1 {
		return "", fmt.Errorf("CONTRIBUTING.md has %d lines of the form \"Last release: `<commit>`\", and needs exactly one", len(lines))
	}
	return string(lines[0][1]), nil
}

func unpack(commit, dir string) error {
	var stderr bytes.Buffer
	git := exec.Command("git", "archive", "--format=zip", commit)
	git.Dir, git.Stderr = todaySource, &stderr
	archive, err := git.Output()
	if err != nil {
		return fmt.Errorf("git cannot give commit %s, the release that CONTRIBUTING.md names: %w\n%s"+
			"These checks need a clone with its history. In a shallow one, run: git fetch --unshallow", commit, err, &stderr)
	}
	files, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return err
	}
	return os.CopyFS(dir, files)
}
