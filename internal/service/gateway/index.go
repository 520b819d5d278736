package gateway

import (
	"bytes"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"slices"
)

// indexEntry is a model, in the repository extension of Triton and KServe.
type indexEntry struct {
	Name    string `json:"name"`
	Version string `json:"version"`
	State   string `json:"state"`
	Reason  string `json:"reason"`
}

func (g *Gateway) serveIndex(w http.ResponseWriter, r *http.Request) error {
	var asked struct {
		OnlyReady bool `json:"ready"`
	}
	body, err := io.ReadAll(io.LimitReader(r.Body, 4<<10))
	if err != nil || len(bytes.TrimSpace(body)) > 0 && json.Unmarshal(body, &asked) != nil {
		return badRequest(`cannot read the body; send none, or {"ready": true} for only the models that answer`)
	}
	b, err := g.connected()
	if err != nil {
		return err
	}
	view := b.host.View()
	if view == nil {
		return refuse(http.StatusServiceUnavailable, "loading models; try again shortly")
	}
	index := []indexEntry{}
	for _, name := range slices.Sorted(maps.Keys(view.Models)) {
		switch version := view.Models[name].Version; {
		case view.Answers(name):
			index = append(index, indexEntry{Name: name, Version: version, State: "READY"})
		case !asked.OnlyReady:
			index = append(index, indexEntry{Name: name, Version: version, State: "UNAVAILABLE", Reason: "it is not served; see `gpstream status`"})
		}
	}
	return writeJSON(w, http.StatusOK, index)
}
