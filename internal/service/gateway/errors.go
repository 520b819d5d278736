package gateway

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/gpstream/gpstream/pkg/messages"
)

// refusal is the protocol's error object, and the status that it goes with.
type refusal struct {
	Message string `json:"error"`
	status  int
}

func (r *refusal) Error() string { return r.Message }

func refuse(status int, format string, args ...any) error {
	return &refusal{status: status, Message: fmt.Sprintf(format, args...)}
}

func badRequest(format string, args ...any) error {
	return refuse(http.StatusBadRequest, format, args...)
}

func tooLarge(format string, args ...any) error {
	return refuse(http.StatusRequestEntityTooLarge, format, args...)
}

// within says where in the request err arose.
func within(place string, err error) error {
	r := asRefusal(err)
	return refuse(r.status, "%s: %s", place, r.Message)
}

func asRefusal(err error) *refusal {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r
	}
	if failure, ok := errors.AsType[*messages.Error](err); ok {
		return &refusal{status: statusOf(failure.Code), Message: failure.Message}
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return &refusal{status: http.StatusGatewayTimeout,
			Message: "no answer came in time; see `gpstream status`, send fewer rows, or raise --http-timeout"}
	}
	return &refusal{status: http.StatusServiceUnavailable, Message: err.Error()}
}

func statusOf(code messages.Code) int {
	switch code {
	case messages.BadQuery:
		return http.StatusBadRequest
	case messages.UnknownModel:
		return http.StatusNotFound
	case messages.TooLarge:
		return http.StatusRequestEntityTooLarge
	case messages.Overloaded:
		return http.StatusTooManyRequests
	default:
		return http.StatusServiceUnavailable
	}
}

func (g *Gateway) writeError(w http.ResponseWriter, r *http.Request, err error) {
	refused := asRefusal(err)
	g.config.Log.Debug().Int("status", refused.status).Str("path", r.URL.Path).Err(err).Msg("refused an HTTP request")
	if refused.status == http.StatusTooManyRequests || refused.status == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", "1")
	}
	const smallBody = 64 << 10 // net/http discards this much by itself
	if r.ContentLength < 0 || r.ContentLength > smallBody {
		w.Header().Set("Connection", "close")
		defer discardUpload(w, r)
	}
	_ = writeJSON(w, refused.status, refused) // text alone always encodes
}

// discardUpload lets a client finish sending. Python's read no reply until they
// have, and would report a broken pipe in place of the error.
func discardUpload(w http.ResponseWriter, r *http.Request) {
	control := http.NewResponseController(w)
	if errors.Join(control.EnableFullDuplex(), control.Flush(), control.SetReadDeadline(time.Now().Add(5*time.Second))) == nil {
		_, _ = io.CopyN(io.Discard, r.Body, 16*maxBodyBytes) // the reply is sent, whatever happens here
	}
}
