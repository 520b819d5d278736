package gateway

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/support/buildinfo"
	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/messages"
)

func TestMetadataNeedsNoDaemons(t *testing.T) {
	s := newSite(t, Config{})
	for _, path := range []string{"/v2", "/v2/"} {
		s.get(path).is(t, http.StatusOK, `{"name":"gpstream","version":"`+buildinfo.Version()+`","extensions":["binary_tensor_data","idempotency_key"]}`)
	}
	const (
		numbers    = `"inputs":[{"name":"rows","datatype":"FP64","shape":[-1,2]}],`
		regression = `"outputs":[{"name":"mean","datatype":"FP64","shape":[-1]},{"name":"variance","datatype":"FP64","shape":[-1]},` +
			`{"name":"latent_variance","datatype":"FP64","shape":[-1]}],`
	)
	for m, want := range map[*pipetest.Model]string{
		pipetest.Regressor(t, 1): numbers + regression + `"columns":["x1","x2"]`,
		pipetest.Mixed(t): `"inputs":[{"name":"x1","datatype":"FP64","shape":[-1]},{"name":"colour","datatype":"BYTES","shape":[-1]}],` +
			regression + `"columns":["x1","colour"]`,
		pipetest.Classifier(t): numbers + `"outputs":[{"name":"label","datatype":"BYTES","shape":[-1]},` +
			`{"name":"probability","datatype":"FP64","shape":[-1,3]},{"name":"classes","datatype":"BYTES","shape":[3]}],` +
			`"columns":["x1","x2"],"classes":["\u003clow\u003e","mid, \"ish\"","hög"]`,
	} {
		version := s.Publish("m", m).Version
		for _, path := range []string{"/v2/models/m", "/v2/models/m/versions/" + version} {
			s.get(path).is(t, http.StatusOK, fmt.Sprintf(`{"name":"m","versions":[%q],"platform":"gpstream",%s}`, version, want))
		}
	}
	s.get("/v2/models/m/ready").is(t, http.StatusServiceUnavailable,
		`{"name":"m","ready":false,"error":"no aggregator serves model m; start aggregatord"}`)
	s.post(inferPath, inputs(oneRow)).refuses(t, http.StatusServiceUnavailable, "no aggregator")
}

func TestTheSchemaHasTheLevels(t *testing.T) {
	s := newSite(t, Config{})
	s.Publish("m", pipetest.Mixed(t))
	s.get("/v2/models/m/schema").is(t, http.StatusOK, `{"inputs":[{"name":"x1","kind":"numeric"},`+
		`{"name":"colour","kind":"categorical","levels":["red","green"]}],"target":{"name":"y","kind":"numeric"}}`)
	s.get("/v2/models/other/schema").refuses(t, http.StatusNotFound, "no model is published as other")
}

func TestUnknownModelsVersionsAndRoutes(t *testing.T) {
	m := pipetest.Regressor(t, 1)
	s := serving(t, Config{}, m)
	for _, model := range []string{"m", "m/versions/" + m.Head.Version} {
		s.get("/v2/models/"+model+"/ready").is(t, http.StatusOK, `{"name":"m","ready":true}`)
	}
	for model, cause := range map[string]string{
		"other":        "no model is published as other",
		"m.%3E":        "cannot be a model's name",
		"m/versions/1": `no version "1"; ask for ` + m.Head.Version,
	} {
		s.get("/v2/models/"+model).refuses(t, http.StatusNotFound, cause)
		s.get("/v2/models/"+model+"/ready").refuses(t, http.StatusNotFound, cause)
		s.post("/v2/models/"+model+"/infer", inputs(oneRow)).refuses(t, http.StatusNotFound, cause)
	}
	for _, path := range []string{"/", "/v1/models/m:predict", "/v2/models", "/v2/models/m/config", "/v2//health/live", "/v2/models/../x"} {
		s.get(path).refuses(t, http.StatusNotFound, "no route")
	}
	s.post("/v2/health/live", "").refuses(t, http.StatusMethodNotAllowed, "use GET")
	r := s.get(inferPath)
	if r.refuses(t, http.StatusMethodNotAllowed, "use POST"); r.header.Get("Allow") != "POST" {
		t.Errorf("Allow is %q", r.header.Get("Allow"))
	}
}

func TestAVersionThatIsNotYetServed(t *testing.T) {
	old := pipetest.Regressor(t, 1)
	s := newSite(t, Config{})
	path := "/v2/models/m/versions/" + s.Publish("m", pipetest.Classifier(t)).Version
	// This stands where an aggregator would be in the moment before it swaps.
	answer, err := (&messages.Result{Model: "m", Version: old.Head.Version,
		Mean: []float64{1}, Variance: []float64{1}, LatentVariance: []float64{1}}).Encode(messages.JSON)
	pipetest.Must(t, err)
	_, err = s.Conn.Subscribe("gp.*.m", func(request *nats.Msg) { _ = request.Respond(answer) })
	pipetest.Must(t, err)
	s.get(path+"/ready").refuses(t, http.StatusServiceUnavailable, "not yet served")
	s.post(path+"/infer", inputs(oneRow)).refuses(t, http.StatusServiceUnavailable, "not yet served")
}

func TestProbesFollowTheServer(t *testing.T) {
	s := newSite(t, Config{})
	s.get("/v2/health/ready").is(t, http.StatusOK, `{"live":true,"ready":true}`)
	s.gateway.Attach(s.Conn, "", bareHost{errors.New("loading models")})
	s.get("/v2/health/ready").refuses(t, http.StatusServiceUnavailable, "loading models")
	s.Conn.Close()
	for _, path := range []string{"/v2/health/ready", "/v2/models/m", "/v2/models/m/ready"} {
		s.get(path).refuses(t, http.StatusServiceUnavailable, "not connected")
	}
	s.get("/v2/health/live").is(t, http.StatusOK, `{"live":true}`)
}

func TestTheTokenGuardsAllButTheProbes(t *testing.T) {
	s := serving(t, Config{Token: "sesame"}, pipetest.Regressor(t, 1))
	for _, wrong := range []string{"", "Bearer", "Bearer sesam", "Bearer sesame2", "Basic sesame", "sesame"} {
		for _, r := range []reply{
			s.get("/v2", "Authorization", wrong),
			s.get("/v2/models/m", "Authorization", wrong),
			s.get("/v2/models/m/schema", "Authorization", wrong),
			s.post(inferPath, inputs(oneRow), "Authorization", wrong),
		} {
			if r.refuses(t, http.StatusUnauthorized, "Bearer"); !strings.HasPrefix(r.header.Get("WWW-Authenticate"), "Bearer") {
				t.Errorf("%q got no challenge", wrong)
			}
		}
	}
	for _, r := range []reply{
		s.get("/v2/health/live"), s.get("/v2/health/ready"), s.get("/v2/models/m/ready"),
		s.get("/v2/models/m", "Authorization", "bearer sesame"),
		s.post(inferPath, inputs(oneRow), "Authorization", "Bearer sesame"),
	} {
		if r.status != http.StatusOK {
			t.Errorf("got %d %s", r.status, r.body)
		}
	}
}
