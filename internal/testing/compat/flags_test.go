//go:build release && unix

package compat

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/testing/pipetest"
)

// usage is what a script can rely on in a command, as its --help shows it.
type usage struct {
	subcommands []string
	flags       map[string]flag // by long name, with its dashes
}

type flag struct {
	short      string
	takesValue bool
	required   bool
	variables  []string // of the environment
}

var (
	// A flag's or a subcommand's entry starts in a fixed column, and its text wraps further right.
	flagEntry       = regexp.MustCompile(`(?m)^  (?:(-\w), |    )?--(\[no-\])?([\w-]+)(=?)(.*(?:\n {7,}.*)*)`)
	subcommandEntry = regexp.MustCompile(`(?m)^  ([a-z][\w-]*)`)
	longFlag        = regexp.MustCompile(`--[\w-]+`)
	variable        = regexp.MustCompile(`\$[A-Z][A-Z0-9_]*`)
)

func parseHelp(help string) usage {
	u := usage{flags: make(map[string]flag)}
	synopsis, _, _ := strings.Cut(help, "\n")
	required := longFlag.FindAllString(synopsis, -1)
	for _, entry := range flagEntry.FindAllStringSubmatch(help, -1) {
		short, negatable, name, equals, text := entry[1], entry[2], entry[3], entry[4], entry[5]
		u.flags["--"+name] = flag{
			short:      short,
			takesValue: equals != "",
			required:   slices.Contains(required, "--"+name),
			variables:  variable.FindAllString(text, -1),
		}
		if negatable != "" {
			u.flags["--no-"+name] = flag{}
		}
	}
	if strings.Contains(synopsis, "<command>") {
		for _, entry := range subcommandEntry.FindAllStringSubmatch(help, -1) {
			u.subcommands = append(u.subcommands, entry[1])
		}
	}
	return u
}

// breaks lists the changes that would stop a script written against before.
func breaks(before, after usage) []string {
	var found []string
	report := func(format, name string) { found = append(found, fmt.Sprintf(format, name)) }
	for _, name := range before.subcommands {
		if !slices.Contains(after.subcommands, name) {
			report("subcommand %s is gone", name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(before.flags)) {
		was := before.flags[name]
		is, kept := after.flags[name]
		if !kept {
			report("%s is gone", name)
			continue
		}
		if was.short != "" && is.short != was.short {
			report("%s no longer has "+was.short, name)
		}
		if was.takesValue && !is.takesValue {
			report("%s no longer takes a value", name)
		}
		if !was.takesValue && is.takesValue {
			report("%s now takes a value", name)
		}
		for _, v := range was.variables {
			if !slices.Contains(is.variables, v) {
				report("%s no longer has "+v, name)
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(after.flags)) {
		if after.flags[name].required && !before.flags[name].required {
			report("%s is now required", name)
		}
	}
	return found
}

func TestFlagsOfTheReleasesRemain(t *testing.T) {
	t.Parallel()
	forEachRelease(t, checkFlags)
}

func checkFlags(t *testing.T, r *release) {
	commands, err := os.ReadDir(filepath.Join(r.source, "cmd"))
	pipetest.Must(t, err)
	released := make(map[string]usage)
	var compare func(program string, words []string)
	compare = func(program string, words []string) {
		command := strings.Join(append([]string{program}, words...), " ")
		args := slices.Concat(words, []string{"--help"})
		before, after := parseHelp(r.Run(t, program, args...)), parseHelp(today.Run(t, program, args...))
		released[command] = before
		for _, change := range breaks(before, after) {
			t.Errorf("%s: %s; keep it as the release has it, in --help too", command, change)
		}
		for _, name := range before.subcommands {
			if slices.Contains(after.subcommands, name) {
				compare(program, slices.Concat(words, []string{name}))
			}
		}
	}
	for _, command := range commands {
		compare(command.Name(), nil)
	}

	// Help in a layout that parseHelp cannot read would leave nothing to compare.
	server := released["gpstream train"].flags["--server"]
	if server.short != "-s" || !server.takesValue || !slices.Contains(server.variables, "$NATS_URL") {
		t.Errorf("the release's gpstream train --server was read as %+v", server)
	}
}

func TestChangesToFlagsAreJudged(t *testing.T) {
	t.Parallel()
	const help = `Usage: tool <command> --out=FILE [flags]

Commands:
  train    Fit a model, and
           write it.
  eval     Score it.

Flags:
  -s, --server=URL    The broker, unless
                      --sync is given ($NATS_URL).
      --out=FILE      Where to write.
      --sync          Wait.

Model
  --seed=N    One model (default: 0).
`
	for _, c := range []struct{ old, new, want string }{
		{"  eval ", "  score", "subcommand eval is gone"},
		{"--seed=N", "--salt=N", "--seed is gone"},
		{"-s, ", "    ", "--server no longer has -s"},
		{"$NATS_URL", "$NATS_URL2", "--server no longer has $NATS_URL"},
		{"--seed=N", "--seed  ", "--seed no longer takes a value"},
		{"--sync     ", "--sync=WHEN", "--sync now takes a value"},
		{"[flags]", "--seed=N [flags]", "--seed is now required"},
		{" --out=FILE [", " [", ""},
		{"--sync     ", "--[no-]sync", ""},
		{"write it.", "store it.", ""},
		{"default: 0", "default: 1", ""},
		{"Model\n", "Model\n  --top=K     New.\n", ""},
	} {
		changed := strings.Replace(help, c.old, c.new, 1)
		if got := strings.Join(breaks(parseHelp(help), parseHelp(changed)), "; "); got != c.want || changed == help {
			t.Errorf("from %q to %q: got %q, want %q", c.old, c.new, got, c.want)
		}
	}
}
