// Package atomicfile writes a file so that readers see all of it or none of it.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const (
	bufferSize = 256 << 10
	maxLinks   = 40 // as Linux allows in one path
)

// Write gives write a buffered writer and puts what it wrote at path. If
// anything fails, an earlier file at path is untouched and nothing new remains.
// An error from write is returned as it is.
//
// A replaced file keeps its permissions, and a symbolic link keeps pointing at
// it. Devices, pipes and open descriptors such as /dev/stdout cannot be
// replaced, so they are written in place.
func Write(path string, write func(io.Writer) error) error {
	target, err := followLinks(path)
	if err != nil {
		return describe(path, err)
	}
	old, err := os.Stat(target)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return replace(path, target, nil, write)
	case err != nil:
		return describe(path, err)
	case old.IsDir():
		return fmt.Errorf("cannot write %s: it is a directory; give a file name", path)
	case !old.Mode().IsRegular() || isDescriptor(target):
		return writeInPlace(path, write)
	default:
		return replace(path, target, old, write)
	}
}

// followLinks differs from filepath.EvalSymlinks in that the last link may
// point at a file that does not exist yet.
func followLinks(path string) (string, error) {
	for range maxLinks {
		dir, name := filepath.Split(path)
		if resolved, err := filepath.EvalSymlinks(dir); err == nil {
			dir = resolved
		} else if dir != "" {
			return "", err
		}
		path = filepath.Join(dir, name)
		next, isLink := readLink(path)
		if !isLink || isDescriptor(path) {
			return path, nil
		}
		if !filepath.IsAbs(next) {
			next = filepath.Join(dir, next)
		}
		path = next
	}
	return "", errors.New("too many levels of symbolic links")
}

func readLink(path string) (string, bool) {
	next, err := os.Readlink(path)
	return next, err == nil
}

// isDescriptor recognises where /dev/stdout leads. When the shell redirects it
// to a file, renaming over that file would lose what others write to it.
func isDescriptor(path string) bool {
	dir := filepath.Dir(path)
	return dir == "/dev/fd" || strings.HasPrefix(dir, "/proc/") && filepath.Base(dir) == "fd"
}

func writeInPlace(path string, write func(io.Writer) error) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return describe(path, err)
	}
	if err := fill(path, f, write); err != nil {
		_ = f.Close()
		return err
	}
	return describe(path, f.Close())
}

func replace(path, target string, old fs.FileInfo, write func(io.Writer) error) error {
	// os.CreateTemp would ignore the umask and make the file private.
	temporary := filepath.Join(filepath.Dir(target), ".gpstream-"+rand.Text()+".tmp")
	f, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return describe(path, err)
	}
	// After a successful rename both calls fail harmlessly.
	defer func() {
		_ = f.Close()
		_ = os.Remove(temporary)
	}()
	if old != nil {
		// Some file systems have no permissions to keep.
		_ = f.Chmod(old.Mode().Perm())
	}
	if err := fill(path, f, write); err != nil {
		return err
	}
	if err := f.Sync(); err != nil {
		return describe(path, err)
	}
	if err := f.Close(); err != nil {
		return describe(path, err)
	}
	if err := os.Rename(temporary, target); err != nil {
		return describe(path, err)
	}
	syncDirectory(filepath.Dir(target))
	return nil
}

func fill(path string, f *os.File, write func(io.Writer) error) error {
	buffered := bufio.NewWriterSize(f, bufferSize)
	if err := write(buffered); err != nil {
		return err
	}
	return describe(path, buffered.Flush())
}

// syncDirectory makes the rename outlast a power cut where the system allows it.
func syncDirectory(dir string) {
	if d, err := os.Open(dir); err == nil {
		_ = d.Sync()
		_ = d.Close()
	}
}

// describe names the user's path in place of the temporary one.
func describe(path string, err error) error {
	if err == nil {
		return nil
	}
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
