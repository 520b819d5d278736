package messages

import "fmt"

// Code sorts errors by what the sender can do about them.
type Code string

// The codes.
const (
	BadQuery     Code = "bad_query"     // mend the query
	UnknownModel Code = "unknown_model" // publish the model, or mend its name
	TooLarge     Code = "too_large"     // send fewer rows, or pick a cheaper rule
	Overloaded   Code = "overloaded"    // send it again after a pause
	Unavailable  Code = "unavailable"   // the daemons could not answer; it may work later
)

// Error says why a query has no predictions.
type Error struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`

	// MaxRows comes with TooLarge when splitting the query would help: it is
	// how many such rows one query may hold.
	MaxRows int `json:"max_rows,omitempty"`
}

// Errorf returns an Error with a formatted message.
func Errorf(code Code, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return e.Message + " (" + string(e.Code) + ")" }
