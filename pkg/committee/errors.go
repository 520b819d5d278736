package committee

import (
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
	"github.com/gpstream/gpstream/internal/core/recipe"
	"github.com/gpstream/gpstream/internal/core/schema"
	"github.com/gpstream/gpstream/internal/table/feed"
)

// These are matched with errors.Is. The errors that wrap them say where and how to mend it.
// A file that is absent matches fs.ErrNotExist, and work that was cut short the context's error.
var (
	// ErrBadData is a [Table] that cannot be read or used, or rows that do not fit the model.
	ErrBadData = feed.ErrBadData
	// ErrMissing is bad data of one kind: a gap in a row, for a model that takes none.
	ErrMissing = schema.ErrMissing

	// ErrNotModel is a file of some other kind.
	ErrNotModel = model.ErrNotModel
	// ErrDamaged is a model file that is cut short or altered.
	ErrDamaged = model.ErrDamaged
	// ErrTooNew is a model file from a later release.
	ErrTooNew = model.ErrTooNew

	// ErrCannotLearn is an update of an SVGP classifier.
	ErrCannotLearn = model.ErrCannotLearn
	// ErrTooCostly is a rule that would take too much work or memory on this model.
	ErrTooCostly = engine.ErrTooCostly
)

// OptionError is matched with errors.As. It gives the Reason why an Option cannot apply, and names
// that as its flag does: map, base, members, transform, bounds, periodic, robust, noise-sd or hold-back-by.
type OptionError = recipe.OptionError
