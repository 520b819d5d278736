package gateway

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"errors"
	"io"
	"net/http"
	"os"
	"strings"

	"golang.org/x/sync/semaphore"
)

// Limits on one request. The client splits it into as many messages as it takes.
const (
	maxBodyBytes = 16 << 20
	maxRows      = 100_000
	maxValues    = 2 << 20 // in its inputs, and in the probabilities or quantiles that answer it
)

// Limits on the requests in hand.
const (
	memoryBudget = 512 << 20
	maxLookups   = 256
)

// About the memory that the parts of a request take until it is answered.
const (
	requestCost  = 512 << 10 // so there are 1,024 at the most
	bodyByteCost = 3         // a growing buffer, and text copied out of it
	rowCost      = 256       // with its share of the reply
	valueCost    = 32
)

func errBusy() error {
	return refuse(http.StatusTooManyRequests, "the server has too many requests in hand; send it again later")
}

// claim is one request's share of the memory budget.
type claim struct {
	budget *semaphore.Weighted
	bytes  int64
}

func (c *claim) grow(bytes int) error {
	if !c.budget.TryAcquire(int64(bytes)) {
		return errBusy()
	}
	c.bytes += int64(bytes)
	return nil
}

func (c *claim) release() { c.budget.Release(c.bytes) }

// claimedBuffer claims memory as bytes arrive, so that declaring a large body
// and never sending it keeps nobody out.
type claimedBuffer struct {
	share  *claim
	buffer bytes.Buffer
}

func (b *claimedBuffer) Write(p []byte) (int, error) {
	if b.buffer.Len()+len(p) > maxBodyBytes {
		return 0, errLongBody()
	}
	if err := b.share.grow(bodyByteCost * len(p)); err != nil {
		return 0, err
	}
	return b.buffer.Write(p)
}

func errLongBody() error {
	return tooLarge("the body is over %d MiB; send fewer rows in each request", maxBodyBytes>>20)
}

func readBody(r *http.Request, share *claim) ([]byte, error) {
	if r.ContentLength > maxBodyBytes {
		return nil, errLongBody()
	}
	body := claimedBuffer{share: share}
	plain, err := decompress(r)
	if err == nil {
		_, err = io.Copy(&body, plain)
	}
	switch _, refused := errors.AsType[*refusal](err); {
	case err == nil || refused:
		return body.buffer.Bytes(), err
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, refuse(http.StatusRequestTimeout, "the body did not arrive in time; send fewer rows, or raise --http-timeout")
	default:
		return nil, badRequest("the body broke off after %d bytes (%v); send it again", body.buffer.Len(), err)
	}
}

// decompress undoes either of the encodings that Triton's client offers. The limits are on what comes out.
func decompress(r *http.Request) (io.Reader, error) {
	packed := io.LimitReader(r.Body, maxBodyBytes+1)
	switch encoding := r.Header.Get("Content-Encoding"); strings.ToLower(encoding) {
	case "", "identity":
		return packed, nil
	case "gzip":
		return gzip.NewReader(packed)
	case "deflate":
		return zlib.NewReader(packed)
	default:
		return nil, refuse(http.StatusUnsupportedMediaType, "the body has Content-Encoding %.40q; send it as it is, or with gzip or deflate", encoding)
	}
}
