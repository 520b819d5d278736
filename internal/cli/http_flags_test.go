package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
)

func TestHTTPToken(t *testing.T) {
	file := filepath.Join(t.TempDir(), "token")
	if err := os.WriteFile(file, []byte("filed\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		variable    *string
		args        []string
		want, cause string
	}{
		"none":           {},
		"flag":           {args: []string{"--http-token", "flagged"}, want: "flagged"},
		"variable":       {variable: new("exported"), want: "exported"},
		"file":           {args: []string{"--http-token-file", file}, want: "filed"},
		"empty flag":     {args: []string{"--http-token", ""}, cause: "empty"},
		"empty variable": {variable: new(""), cause: "empty"},
		"empty file":     {args: []string{"--http-token-file", os.DevNull}, cause: "empty"},
		"absent file":    {args: []string{"--http-token-file", file + "2"}, cause: "--http-token-file"},
		"two words":      {variable: new("secret word"), cause: "one word"},
		"two sources":    {variable: new("secret"), args: []string{"--http-token-file", file}, cause: "keep one"},
	} {
		t.Run(name, func(t *testing.T) {
			const variable = "GPSTREAM_HTTP_TOKEN"
			t.Setenv(variable, "") // so that it is restored
			os.Unsetenv(variable)
			if c.variable != nil {
				t.Setenv(variable, *c.variable)
			}
			var flags HTTPFlags
			if _, err := kong.Must(&flags).Parse(c.args); err != nil {
				t.Fatal(err)
			}
			token, err := flags.token()
			if token != c.want || (err != nil) != (c.cause != "") ||
				err != nil && (!strings.Contains(err.Error(), c.cause) || strings.Contains(err.Error(), "secret")) {
				t.Errorf("got %q, %v", token, err)
			}
		})
	}
}
