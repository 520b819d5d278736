//go:build unix

package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func text(s string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, s)
		return err
	}
}

func wantContent(t *testing.T, path, want string) {
	t.Helper()
	got, err := os.ReadFile(path)
	must(t, err)
	if string(got) != want {
		t.Errorf("%s holds %q, want %q", path, got, want)
	}
}

func TestReplacingKeepsPermissions(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("out", []byte("old"), 0o600))
	must(t, Write("out", text("new")))
	wantContent(t, "out", "new")
	info, err := os.Stat("out")
	must(t, err)
	if info.Mode().Perm() != 0o600 {
		t.Errorf("mode %v, want 0600", info.Mode())
	}
}

func TestFailureLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	must(t, Write(filepath.Join(dir, "old"), text("old")))
	failure := errors.New("failed")
	for _, name := range []string{"old", "new"} {
		err := Write(filepath.Join(dir, name), func(w io.Writer) error {
			must(t, text(strings.Repeat("x", 2*bufferSize))(w))
			return failure
		})
		if !errors.Is(err, failure) {
			t.Errorf("got %v, want the writer's error", err)
		}
	}
	wantContent(t, filepath.Join(dir, "old"), "old")
	if entries, _ := os.ReadDir(dir); len(entries) != 1 {
		t.Errorf("the directory holds %v", entries)
	}
}

func TestLinkKeepsPointingAtTheFile(t *testing.T) {
	dir := t.TempDir()
	link := filepath.Join(dir, "link")
	must(t, os.Symlink("target", link))
	for _, content := range []string{"created", "replaced"} {
		must(t, Write(link, text(content)))
		wantContent(t, filepath.Join(dir, "target"), content)
	}
}

func TestDescriptorsAreWrittenInPlace(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log")
	log, err := os.Create(path)
	must(t, err)
	defer log.Close()
	must(t, text("earlier ")(log))
	must(t, Write(fmt.Sprintf("/dev/fd/%d", log.Fd()), text("later")))
	wantContent(t, path, "earlier later")

	r, w, err := os.Pipe()
	must(t, err)
	defer r.Close()
	must(t, Write(fmt.Sprintf("/dev/fd/%d", w.Fd()), text("piped")))
	must(t, w.Close())
	if got, _ := io.ReadAll(r); string(got) != "piped" {
		t.Errorf("the pipe gave %q", got)
	}
}

func TestErrorsNameThePath(t *testing.T) {
	dir := t.TempDir()
	must(t, os.Symlink("loop", filepath.Join(dir, "loop")))
	for _, path := range []string{dir, filepath.Join(dir, "absent", "out"), filepath.Join(dir, "loop")} {
		if err := Write(path, text("x")); err == nil || !strings.HasPrefix(err.Error(), "cannot write "+path+": ") {
			t.Errorf("%s: got %v", path, err)
		}
	}
}
