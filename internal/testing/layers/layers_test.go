package layers

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

// layers lists the packages from the top down. An entry stands for a folder and
// all beneath it, except what a longer entry names. Outside its own entry, a
// package may import only from lower lines. Test files may import anything.
var layers = [][]string{
	{testHelpers},
	{"cmd", "bench", "examples"},
	{"internal/cli", "pkg/publish"},
	{"internal/service"},
	{"internal/cluster", "pkg/client"},
	{"internal/cluster/catalog"},                             // pkg/client looks models up in it
	{"internal/cluster/natsreq", "internal/cluster/payload"}, // pkg/client shares them with the daemons
	{"pkg/messages", "pkg/committee"},
	{"internal/table", "internal/eval"},
	{"internal/core"},
	{"pkg/field", "pkg/gp", "pkg/combine", "pkg/ggm"},
	{"internal/core/partition"}, // pkg/ggm clusters with its k-means
	{"internal/support", "internal/linalg"},
}

const testHelpers = "internal/testing"

// The mathematics must be usable in any program, so it brings along no broker,
// flags or logs, not even through another package of this module.
var (
	mathematics = []string{"internal/linalg", "internal/core", "pkg/gp", "pkg/combine", "pkg/ggm", "pkg/committee"}
	plumbing    = []string{"github.com/nats-io", "github.com/alecthomas/kong", "github.com/rs/zerolog", "log", "flag"}
)

// maxInternalFolders keeps the top of internal/ a list of roles that can be
// taken in at a glance.
const maxInternalFolders = 12

const root = "../../.."

func TestImportsPointDown(t *testing.T) {
	for _, fault := range readImports(t, os.DirFS(root)).faults() {
		t.Error(fault)
	}
}

func TestTheTablesNamePackagesThatExist(t *testing.T) {
	packages := slices.Collect(maps.Keys(readImports(t, os.DirFS(root))))
	for _, entry := range append(slices.Concat(layers...), mathematics...) {
		if !slices.ContainsFunc(packages, func(pkg string) bool { return within(pkg, entry) }) {
			t.Errorf("there is no package in %s; rename or remove its entry", entry)
		}
	}
}

func TestInternalHasFewFolders(t *testing.T) {
	entries, err := os.ReadDir(root + "/internal")
	if err != nil {
		t.Fatal(err)
	}
	folders := slices.DeleteFunc(entries, func(e os.DirEntry) bool { return !e.IsDir() })
	if len(folders) > maxInternalFolders {
		t.Errorf("internal/ has %d folders, and may have %d; put new packages beneath the folder of their role", len(folders), maxInternalFolders)
	}
}

func TestFaultsAreFound(t *testing.T) {
	for name, c := range map[string]struct {
		imports map[string]string // by file
		want    string            // how the only fault starts; empty for none
	}{
		"down":                {map[string]string{"cmd/a/a.go": module + "pkg/gp"}, ""},
		"within an entry":     {map[string]string{"internal/table/a/a.go": module + "internal/table/b"}, ""},
		"up from a test":      {map[string]string{"pkg/gp/a_test.go": module + "internal/testing/golden"}, ""},
		"up":                  {map[string]string{"internal/table/a/a.go": module + "internal/cli"}, "internal/table/a imports internal/cli, which is not in a lower"},
		"sideways":            {map[string]string{"pkg/client/a.go": module + "internal/cluster/wire"}, "pkg/client imports internal/cluster/wire, which is not in a lower"},
		"from a longer entry": {map[string]string{"internal/core/partition/a.go": module + "internal/core/model"}, "internal/core/partition imports"},
		"a test helper":       {map[string]string{"bench/a.go": module + "internal/testing/golden"}, "bench imports internal/testing/golden, which only tests"},
		"no layer":            {map[string]string{"internal/tables/a.go": "fmt"}, "internal/tables is in no layer"},
		"plumbing":            {map[string]string{"internal/core/a/a.go": "log/slog"}, "internal/core/a imports log/slog;"},
		"plumbing at second hand": {
			map[string]string{"pkg/gp/a.go": module + "internal/support/a", "internal/support/a/a.go": "github.com/nats-io/nats.go"},
			"pkg/gp imports internal/support/a, which imports github.com/nats-io/nats.go;",
		},
	} {
		t.Run(name, func(t *testing.T) {
			tree := make(fstest.MapFS)
			for file, imported := range c.imports {
				tree[file] = &fstest.MapFile{Data: fmt.Appendf(nil, "package a\nimport %q\n", imported)}
			}
			got := readImports(t, tree).faults()
			if c.want == "" && len(got) == 0 {
				return
			}
			if c.want == "" || len(got) != 1 || !strings.HasPrefix(got[0], c.want) {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}
