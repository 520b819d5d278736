// Package cli holds the flags and the start-up code that the commands share.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"unicode"

	"github.com/alecthomas/kong"

	"github.com/gpstream/gpstream/internal/linalg"
	"github.com/gpstream/gpstream/internal/support/buildinfo"
)

// Exit statuses.
const (
	exitFailure     = 1
	exitUsage       = 2
	exitInterrupted = 130
)

// Run parses the command line into grammar, a kong struct, and runs the chosen
// command with a context that the first SIGINT or SIGTERM cancels. It exits
// with a one-line cause if anything fails.
func Run(name, description string, grammar any) {
	fail := func(status int, cause string) {
		Note(name + ": " + cause)
		os.Exit(status)
	}
	var common struct {
		Version kong.VersionFlag `help:"Print the version and exit."`
	}
	parser := kong.Must(grammar, kong.Name(name), kong.Description(description), kong.Embed(&common),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, FlagsLast: true, WrapUpperBound: 110}),
		kong.Vars{"version": fmt.Sprintf("%s %s (%s kernels)", name, buildinfo.Version(), linalg.Path()), "rules": ruleNames()})
	args := os.Args[1:]
	if len(args) == 0 && len(parser.Model.Children) > 0 {
		args = []string{"--help"}
	}
	parsed, err := parser.Parse(args)
	if err != nil {
		fail(exitUsage, err.Error()+"; see --help")
	}

	boundGarbage()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // so that a second signal kills
	parsed.BindTo(ctx, (*context.Context)(nil))
	switch err := parsed.Run(); {
	case err == nil:
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		fail(exitInterrupted, "interrupted")
	default:
		fail(exitFailure, ErrorWithRemedy(err))
	}
}

// Note writes one line to standard error.
func Note(text string) {
	clearProgress()
	fmt.Fprintln(os.Stderr, Printable(text))
}

// Printable makes users' text safe to show on one line of a terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
