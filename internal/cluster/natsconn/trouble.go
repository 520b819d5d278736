package natsconn

import (
	"sync"
	"time"

	"github.com/rs/zerolog"
)

// Trouble logs the failures of something that is tried again and again,
// without filling the log with one cause. The zero value is ready, and is safe
// for concurrent use.
type Trouble struct {
	mu     sync.Mutex
	cause  string
	logged time.Time
}

// Report logs err, unless it is nil or was logged within the last minute.
func (t *Trouble) Report(log zerolog.Logger, err error, message string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if err == nil || err.Error() == t.cause && time.Since(t.logged) < time.Minute {
		return
	}
	t.cause, t.logged = err.Error(), time.Now()
	log.Warn().Err(err).Msg(message)
}
