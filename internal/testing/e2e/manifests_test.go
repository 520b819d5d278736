//go:build unix

package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/testing/pipetest"
)

// opsFiles returns the text of the files in ops/ that match, by path. Each
// pattern must match something.
func opsFiles(t *testing.T, patterns ...string) map[string]string {
	files := make(map[string]string)
	for _, pattern := range patterns {
		paths, err := filepath.Glob(filepath.Join("../../../ops", pattern))
		if err != nil || len(paths) == 0 {
			t.Fatalf("nothing matches ops/%s: %v", pattern, err)
		}
		for _, path := range paths {
			text, err := os.ReadFile(path)
			pipetest.Must(t, err)
			files[path] = string(text)
		}
	}
	return files
}

var (
	comment      = regexp.MustCompile(`(?m)^\s*#.*$`)
	commandLine  = regexp.MustCompile(`(?m)command: \[(.*)\]$|^ExecStart=(.*)$`)
	variableName = regexp.MustCompile(`\b(NATS|GPSTREAM)_[A-Z_]+`)
)

func TestManifestsUseFlagsAndVariablesThatExist(t *testing.T) {
	t.Parallel()
	config, err := os.ReadFile(brokerConfig)
	pipetest.Must(t, err)
	// This has every variable that something reads, after a $.
	readers := string(config) + run(t, "expertd", "--help") + run(t, "aggregatord", "--help")
	programs := make(map[string]bool)
	for path, text := range opsFiles(t, "compose.yaml", "kubernetes/*", "systemd/*") {
		text = comment.ReplaceAllString(text, "")
		for _, match := range commandLine.FindAllStringSubmatch(text, -1) {
			words := strings.Fields(strings.ReplaceAll(match[1], ", ", " ") + match[2])
			program := filepath.Base(words[0])
			programs[program] = true
			// Each program parses the flags that come before this one.
			out, err := command(t, program, append(words[1:], "--help")...).CombinedOutput()
			if err != nil || !strings.HasPrefix(strings.TrimSpace(string(out)), "Usage: "+program) {
				t.Errorf("%s: %q: %v\n%.200s", path, words, err, out)
			}
		}
		if strings.Contains(strings.ReplaceAll(commandLine.ReplaceAllString(text, ""), "---\n", ""), "--") {
			t.Errorf("%s has a flag that this test cannot check; keep each command on one line", path)
		}
		for _, name := range variableName.FindAllString(text, -1) {
			if !regexp.MustCompile(`\$` + name + `\b`).MatchString(readers) {
				t.Errorf("%s sets %s, which nothing reads", path, name)
			}
		}
	}
	if !programs["expertd"] || !programs["aggregatord"] || !programs["nats-server"] {
		t.Errorf("the manifests start only %v", programs)
	}
}
