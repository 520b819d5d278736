// Package throttle keeps a failure that repeats from filling the log.
package throttle

import (
	"sync"
	"time"

	"github.com/rs/zerolog"
)

// Log logs the failures of something that is tried again and again,
// without filling the log with one cause. The zero value is ready, and is safe
// for concurrent use.
type Log struct {
	mu     sync.Mutex
	cause  string
	logged time.Time
}

// Warn logs err, unless it is nil or was logged within the last minute.
func (l *Log) Warn(log zerolog.Logger, err error, message string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err == nil || err.Error() == l.cause && time.Since(l.logged) < time.Minute {
		return
	}
	l.cause, l.logged = err.Error(), time.Now()
	log.Warn().Err(err).Msg(message)
}
