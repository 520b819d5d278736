package cli

import (
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/gpstream/gpstream/internal/support/atomicfile"
	"github.com/gpstream/gpstream/internal/table"
)

func isStandardOutput(path string) bool { return path == "" || path == "-" }

// CheckOutput refuses, before any long work, an output path that cannot be
// written or that would replace one of the inputs.
func CheckOutput(path string, inputs ...string) error {
	if isStandardOutput(path) {
		return nil
	}
	if folder, err := os.Stat(filepath.Dir(path)); err != nil || !folder.IsDir() {
		return fmt.Errorf("--out %s: there is no folder %s; create it first", path, filepath.Dir(path))
	}
	out, err := os.Stat(path)
	if err != nil {
		return nil // it is new
	}
	if out.IsDir() {
		return fmt.Errorf("--out %s is a folder; name a file", path)
	}
	files, _ := table.Files(inputs) // an error comes again on opening them
	for _, input := range files {
		if in, err := os.Stat(input); err == nil && out.Mode().IsRegular() && os.SameFile(in, out) {
			return fmt.Errorf("--out %s would replace an input; name another file", path)
		}
	}
	return nil
}

// WriteOutput writes a file whole or not at all, or standard output for "" and "-".
func WriteOutput(path string, write func(io.Writer) error) error {
	if isStandardOutput(path) {
		return write(os.Stdout)
	}
	return atomicfile.Write(path, write)
}
