package gateway

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/messages"
)

func TestAddresses(t *testing.T) {
	for given, want := range map[string]string{
		"8080": "127.0.0.1:8080", ":8080": "127.0.0.1:8080", "0.0.0.0:80": "0.0.0.0:80", "[::1]:80": "[::1]:80",
	} {
		if got := loopbackByDefault(given); got != want {
			t.Errorf("%s means %s, want %s", given, got, want)
		}
	}
	closed, err := Start(Config{})
	if err != nil || closed.URL() != "" {
		t.Errorf("without an address it listens at %q, %v", closed.URL(), err)
	}
	for _, bad := range []string{newSite(t, Config{}).gateway.server.Addr, "localhost", "127.0.0.1", ":", "99999"} {
		if _, err := Start(Config{Address: bad}); err == nil || !strings.Contains(err.Error(), "--http") {
			t.Errorf("%s gave %v", bad, err)
		}
	}
}

// upload is a request sent as Python's clients do, which read nothing until
// they have written everything.
type upload struct {
	t *testing.T
	net.Conn
	replies *bufio.Reader
}

func (s *site) startUpload(t *testing.T, length int, headers string) upload {
	conn, err := net.Dial("tcp", s.gateway.server.Addr)
	pipetest.Must(t, err)
	t.Cleanup(func() { conn.Close() })
	u := upload{t, conn, bufio.NewReader(conn)}
	u.write(fmt.Sprintf("POST %s HTTP/1.1\r\nHost: test\r\nContent-Length: %d\r\n%s\r\n", inferPath, length, headers))
	return u
}

func (u upload) write(text string) {
	u.t.Helper()
	_, err := io.WriteString(u, text)
	pipetest.Must(u.t, err)
}

func (u upload) reply() reply {
	u.t.Helper()
	response, err := http.ReadResponse(u.replies, nil)
	pipetest.Must(u.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	pipetest.Must(u.t, err)
	return reply{response.StatusCode, response.Header, body}
}

func TestOversizedBodies(t *testing.T) {
	s, long := newSite(t, Config{}), strings.Repeat(" ", maxBodyBytes+1)
	s.startUpload(t, 1<<30, "").reply().refuses(t, http.StatusRequestEntityTooLarge, "16 MiB")

	sent := s.startUpload(t, len(long), "")
	sent.write(long)
	sent.reply().refuses(t, http.StatusRequestEntityTooLarge, "16 MiB")

	chunked, err := s.send(http.MethodPost, inferPath, io.MultiReader(strings.NewReader(long)))
	pipetest.Must(t, err)
	chunked.refuses(t, http.StatusRequestEntityTooLarge, "16 MiB")
}

func TestTimeouts(t *testing.T) {
	s := newSite(t, Config{Timeout: time.Second})
	stalled := s.startUpload(t, 100, "")
	_, err := s.Conn.SubscribeSync(messages.PredictSubject("m")) // takes queries and answers none
	pipetest.Must(t, err)
	s.post(inferPath, inputs(oneRow)).refuses(t, http.StatusGatewayTimeout, "--http-timeout")
	stalled.reply().refuses(t, http.StatusRequestTimeout, "did not arrive")
}

func TestAFullServerShedsLoadAndRecovers(t *testing.T) {
	s := serving(t, Config{}, pipetest.Regressor(t, 1))
	// Each leaves too little for one step: to start, for the body, and for the rows.
	for _, left := range []int{0, requestCost, requestCost + bodyByteCost*len(inputs(oneRow))} {
		pipetest.Must(t, s.gateway.memory.Acquire(s.Ctx, int64(memoryBudget-left)))
		r := s.post(inferPath, inputs(oneRow))
		if r.refuses(t, http.StatusTooManyRequests, "too many requests"); r.header.Get("Retry-After") == "" {
			t.Error("there is no Retry-After")
		}
		s.get("/v2/models/m/ready").is(t, http.StatusOK, `{"name":"m","ready":true}`)
		s.gateway.memory.Release(int64(memoryBudget - left))
	}
	s.post(inferPath, inputs(oneRow)).result(t)
	pipetest.Must(t, s.gateway.memory.Acquire(s.Ctx, memoryBudget)) // every claim has been given back
}

func TestCloseAnswersTheRequestsInHand(t *testing.T) {
	m, query := pipetest.Regressor(t, 1), pipetest.Query(1, 5)
	s, body := serving(t, Config{}, m), matrix(query, "")
	inHand := s.startUpload(t, len(body), "Expect: 100-continue\r\n")
	inHand.reply().is(t, http.StatusContinue, "")

	go s.gateway.Close()
	s.Eventually(func() error {
		if _, err := s.send(http.MethodGet, "/v2/health/live", nil); err == nil {
			return errors.New("it still takes requests")
		}
		return nil
	})
	inHand.write(body)
	result, _ := inHand.reply().result(t)
	pipetest.Must(t, m.Check(query, result))
}
