package cli

import (
	"fmt"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

func onTerminal() bool { return term.IsTerminal(int(os.Stderr.Fd())) }

// clearProgress wipes the line that a bar may be on; the bar redraws itself.
func clearProgress() {
	if onTerminal() {
		fmt.Fprint(os.Stderr, "\r\x1b[K")
	}
}

// Progress shows a bar on standard error if that is a terminal. The zero value
// is ready; it is not safe for concurrent use.
type Progress struct {
	stage string
	bar   *progressbar.ProgressBar
}

// Show reports that done of total steps of a stage are done. A total of -1 is unknown.
func (p *Progress) Show(stage string, done, total int) {
	if !onTerminal() {
		return
	}
	if p.bar == nil || stage != p.stage {
		p.Close()
		p.stage, p.bar = stage, progressbar.NewOptions(total,
			progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetDescription(stage),
			progressbar.OptionShowCount(), progressbar.OptionSetWidth(24), progressbar.OptionSetPredictTime(false),
			progressbar.OptionThrottle(80*time.Millisecond), progressbar.OptionSetSpinnerChangeInterval(0))
	}
	_ = p.bar.Set(done) // a bar that cannot be drawn is no reason to stop
}

// Close removes the bar.
func (p *Progress) Close() {
	if p.bar != nil {
		p.bar = nil
		clearProgress()
	}
}
