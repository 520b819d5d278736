package aggregator

import (
	"time"

	"github.com/gpstream/gpstream/internal/cluster/rowlog"
	"github.com/gpstream/gpstream/internal/core/engine"
	"github.com/gpstream/gpstream/internal/core/model"
)

// A pace moves work on to a log's latest revision. Each move makes the experts that it touches
// factorise again. So a move has a price in time, and rows gather until that has been saved up.
type pace struct {
	markUp    float64       // the price of a move, over the time that it takes
	mostPrice time.Duration // and so the longest that a learnt row is left out, unless it is asked for

	at       rowlog.Mark // the entry that it has reached
	paidUpTo time.Time
}

// operationsPerSecond is about what one core does.
const operationsPerSecond = 20e9

var (
	queryPace   = pace{markUp: 6, mostPrice: 2 * time.Second}
	scoringPace = pace{markUp: 20, mostPrice: time.Hour}
)

// move goes to the latest entry if that is paid for, or if the present one is below least. The version has the rows up to base.
func (p *pace) move(now time.Time, h *model.Head, base uint64, latest rowlog.Mark, least uint64) {
	const mostSavings = time.Second
	revision := max(p.at.Revision, base)
	if latest.Revision <= revision {
		return
	}
	seconds := engine.GrowthOperations(h, latest.Revision-base, latest.Revision-revision) / operationsPerSecond
	price := time.Duration(min(p.markUp*seconds, p.mostPrice.Seconds()) * float64(time.Second))
	if saved := now.Sub(p.paidUpTo); saved >= price || revision < least {
		p.at, p.paidUpTo = latest, now.Add(-min(max(saved-price, 0), mostSavings))
	}
}
