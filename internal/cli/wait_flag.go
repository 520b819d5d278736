package cli

import (
	"errors"
	"time"
)

// WaitFlag is for the programs that answer requests.
type WaitFlag struct {
	MaxWait time.Duration `default:"2s" placeholder:"TIME" help:"Refuse a request that would wait longer than this behind others (default: ${default})."`
}

// CheckWait refuses a time that would let no two requests overlap.
func (f WaitFlag) CheckWait() error {
	if f.MaxWait <= 0 {
		return errors.New("--max-wait must be a time like 2s")
	}
	return nil
}
