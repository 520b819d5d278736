package table

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/table/source"
)

// These bound the search of a folder, which may be the wrong one or hold a link to itself.
const (
	maxParts       = 100_000
	maxFolderDepth = 8
)

// A part is one of the files that make up a table.
type part struct {
	path string
	// keys and values come from folders such as year=2024, which Spark and Arrow write in place of a column.
	keys   []string
	values []source.Cell
}

// Files lists the files that [OpenAll] would read.
func Files(paths []string) ([]string, error) {
	parts, err := listParts(paths)
	files := make([]string, len(parts))
	for i, p := range parts {
		files[i] = p.path
	}
	return files, err
}

func listParts(paths []string) (parts []part, err error) {
	for _, path := range paths {
		before := len(parts)
		if parts, err = appendParts(parts, part{path: path}, 0); err != nil {
			return nil, err
		}
		if len(parts) == before {
			return nil, fmt.Errorf("%s: the folder has no files, but for hidden ones and those that start with _; name a table", path)
		}
	}
	return parts, nil
}

func appendParts(parts []part, p part, depth int) ([]part, error) {
	if len(parts) == maxParts || depth > maxFolderDepth {
		return nil, fmt.Errorf("%s: this passes the limit of %d files, or of %d levels of folders; name fewer", p.path, maxParts, maxFolderDepth)
	}
	if info, err := os.Stat(p.path); p.path == "-" || err != nil || !info.IsDir() {
		return append(parts, p), nil //nolint:nilerr // opening it will say what is wrong
	}
	entries, err := os.ReadDir(p.path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.path, source.WithoutPath(err))
	}
	slices.SortStableFunc(entries, func(a, b os.DirEntry) int { return compareNaturally(a.Name(), b.Name()) })
	for _, entry := range entries {
		name, within := entry.Name(), p
		key, value, isKeyed := strings.Cut(name, "=")
		if isKeyed = isKeyed && key != "" && entry.IsDir(); isKeyed {
			within.keys, within.values = append(slices.Clip(p.keys), unescaped(key)), append(slices.Clip(p.values), source.TextCell(unescaped(value)))
		}
		if name[0] == '.' || name[0] == '_' && !isKeyed { // such as _SUCCESS, and checksums
			continue
		}
		within.path = filepath.Join(p.path, name)
		if parts, err = appendParts(parts, within, depth+1); err != nil {
			return nil, err
		}
	}
	return parts, nil
}

func unescaped(name string) string {
	if name == "__HIVE_DEFAULT_PARTITION__" { // a null
		return ""
	}
	if plain, err := url.PathUnescape(name); err == nil {
		return plain
	}
	return name
}
