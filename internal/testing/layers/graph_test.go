package layers

import (
	"fmt"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/gpstream/gpstream/"

// graph holds, for the folder of each package, the full paths that its files
// other than tests import.
type graph map[string][]string

// readImports parses the files itself. The answer of `go list` would hold for
// one platform and set of tags, and the test cache would not see it change.
func readImports(t *testing.T, tree fs.FS) graph {
	t.Helper()
	g := make(graph)
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && name != "." && holdsNoPackages(entry.Name()) {
			return fs.SkipDir
		}
		if entry.IsDir() || path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go") {
			return nil
		}
		source, err := fs.ReadFile(tree, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.ImportsOnly)
		if err != nil {
			return err
		}
		imports := g[path.Dir(name)]
		for _, spec := range file.Imports {
			imports = append(imports, strings.Trim(spec.Path.Value, "\"`"))
		}
		slices.Sort(imports)
		g[path.Dir(name)] = slices.Compact(imports)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func holdsNoPackages(folder string) bool {
	return folder[0] == '.' || folder[0] == '_' || folder == "testdata" || folder == "node_modules"
}

func within(pkg, folder string) bool { return pkg == folder || strings.HasPrefix(pkg, folder+"/") }

func withinOneOf(pkg string, folders []string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return within(pkg, folder) })
}

// place returns the longest entry of layers that holds pkg, or "", and its line.
func place(pkg string) (entry string, line int) {
	for i, layer := range layers {
		for _, folder := range layer {
			if within(pkg, folder) && len(folder) > len(entry) {
				entry, line = folder, i
			}
		}
	}
	return entry, line
}

func (g graph) faults() []string {
	var faults []string
	for _, pkg := range slices.Sorted(maps.Keys(g)) {
		faults = append(faults, g.layerFaults(pkg)...)
		if !withinOneOf(pkg, mathematics) {
			continue
		}
		if chain := g.chainToPlumbing(pkg, make(map[string]bool)); chain != nil {
			faults = append(faults, fmt.Sprintf("%s imports %s; leave NATS, flags and logs to its callers", pkg, strings.Join(chain, ", which imports ")))
		}
	}
	return faults
}

func (g graph) layerFaults(pkg string) []string {
	entry, line := place(pkg)
	if entry == "" {
		return []string{pkg + " is in no layer; move it into one, or add it to the table in layers_test.go"}
	}
	var faults []string
	for _, imported := range g[pkg] {
		imported, ours := strings.CutPrefix(imported, module)
		theirEntry, theirLine := place(imported)
		switch {
		case !ours || theirEntry == entry:
		case theirEntry == "": // reported once, as that package's own fault
		case theirEntry == testHelpers:
			faults = append(faults, fmt.Sprintf("%s imports %s, which only tests may", pkg, imported))
		case theirLine <= line:
			faults = append(faults, fmt.Sprintf("%s imports %s, which is not in a lower layer; move what they share down", pkg, imported))
		}
	}
	return faults
}

// chainToPlumbing returns imports that lead from pkg to plumbing, or nil.
func (g graph) chainToPlumbing(pkg string, seen map[string]bool) []string {
	seen[pkg] = true
	for _, imported := range g[pkg] {
		if withinOneOf(imported, plumbing) {
			return []string{imported}
		}
		if next, ours := strings.CutPrefix(imported, module); ours && !seen[next] {
			if chain := g.chainToPlumbing(next, seen); chain != nil {
				return append([]string{next}, chain...)
			}
		}
	}
	return nil
}
