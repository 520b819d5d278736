package gateway

import (
	"encoding/json"
	"net/http"
	"strconv"
)

func writeJSON(w http.ResponseWriter, status int, object any) error {
	return writeBody(w, status, object, nil)
}

// writeBody sends an object as JSON, and then any binary tensors. If it fails,
// it has sent nothing.
func writeBody(w http.ResponseWriter, status int, object any, binary []byte) error {
	text, err := json.Marshal(object)
	if err != nil {
		return refuse(http.StatusInternalServerError, "the reply cannot be written as JSON: %v", err)
	}
	header := w.Header()
	if len(binary) > 0 {
		header.Set("Content-Type", "application/octet-stream")
		header.Set(jsonLengthHeader, strconv.Itoa(len(text)))
	} else {
		header.Set("Content-Type", "application/json") // with a charset, KServe's client would not read errors
		text = append(text, '\n')
	}
	header.Set("Content-Length", strconv.Itoa(len(text)+len(binary)))
	header.Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_, _ = w.Write(append(text, binary...)) // a client that has gone cannot be told
	return nil
}
