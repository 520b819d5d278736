package cli

import (
	"io"
	"os"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/term"
)

// LogFlags shape the log of a long-running program.
type LogFlags struct {
	LogLevel  string `group:"Monitoring" enum:"debug,info,warn,error" default:"info" help:"The least that is logged: ${enum}."`
	LogFormat string `group:"Monitoring" enum:"auto,text,json" default:"auto" help:"Text or JSON; auto gives text on a terminal."`
}

// Logger returns a logger that writes to standard error.
func (f LogFlags) Logger() zerolog.Logger {
	var out io.Writer = os.Stderr
	if terminal := term.IsTerminal(int(os.Stderr.Fd())); f.LogFormat == "text" || f.LogFormat == "auto" && terminal {
		out = zerolog.ConsoleWriter{Out: os.Stderr, TimeFormat: time.TimeOnly, NoColor: !terminal}
	}
	level, _ := zerolog.ParseLevel(f.LogLevel) // the enum has checked it
	return zerolog.New(out).Level(level).With().Timestamp().Logger()
}

// Warnings returns a logger for a command that ends by itself. It writes plain
// lines, and only when something is amiss.
func Warnings() zerolog.Logger {
	out := zerolog.ConsoleWriter{Out: os.Stderr, NoColor: true, PartsOrder: []string{zerolog.MessageFieldName}}
	return zerolog.New(out).Level(zerolog.WarnLevel)
}
