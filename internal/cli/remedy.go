package cli

import (
	"errors"

	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/recipe"
)

// The core serves Go programs too, and knows no flags. These end its messages
// with the flag that helps.
var (
	errorRemedies = []struct {
		cause  error
		remedy string
	}{
		{engine.ErrTooManyExperts, ", such as --top 8"},
		{recipe.ErrNotClasses, "; add --task classification"},
		{recipe.ErrOneProcess, "; leave out --server"},
	}
	warningRemedies = map[model.Cause]string{
		model.Identifier:  " with --ignore",
		model.WildTargets: " with --robust",
		model.CopiedRows:  " with --row-weight",
		model.GroupedRows: " with --hold-back-by",
		model.RoughTarget: " with --inducing none",
		model.StaleFit:    " with `gpstream update --refit`",
	}
)

// ErrorWithRemedy returns an error as a command shows it.
func ErrorWithRemedy(err error) string {
	if refusal, ok := errors.AsType[*recipe.OptionError](err); ok {
		return "--" + refusal.Error() // options are named as their flags are
	}
	for _, r := range errorRemedies {
		if errors.Is(err, r.cause) {
			return err.Error() + r.remedy
		}
	}
	return err.Error()
}

// WarningWithRemedy returns a warning of training as a command shows it.
func WarningWithRemedy(w model.Warning) string { return w.Text + warningRemedies[w.Cause] }
