// Package messages defines what clients and the gpstream daemons say to each
// other over NATS: subjects, queries, results, limits and their two encodings.
// docs/protocol.md describes the same for other languages.
//
// Most Go programs want package client, which is built on this one.
package messages

import "bytes"

// Limits on one query. The broker's payload size, 1 MiB unless configured,
// bounds it too.
const (
	MaxRows    = 10_000
	MaxColumns = 16_384
)

// The JetStream streams that hold waiting queries and stored results.
const (
	QueryStream  = "GP_QUERIES"
	ResultStream = "GP_RESULTS"
)

// QuerySubject is where durable queries for a model are published.
func QuerySubject(model string) string { return "gp.query." + model }

// ResultSubject is where the result of a durable query appears.
func ResultSubject(model, id string) string { return "gp.result." + model + "." + id }

// PredictSubject answers a query by request and reply, storing nothing.
func PredictSubject(model string) string { return "gp.predict." + model }

// ReadySubject answers an empty request with a [Result] that has no rows: it
// names the version being served, or carries the error that says why none is.
func ReadySubject(model string) string { return "gp.ready." + model }

// ValidName reports whether s can be a model's name or a query's id, that is,
// whether it matches [A-Za-z0-9_-]{1,64}. Only such text is safe in a subject.
func ValidName(s string) bool {
	for _, c := range []byte(s) {
		letter := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
		digit := '0' <= c && c <= '9'
		if !letter && !digit && c != '_' && c != '-' {
			return false
		}
	}
	return len(s) >= 1 && len(s) <= 64
}

// Encoding is the format of a message. A result is encoded as its query was.
type Encoding uint8

// The encodings.
const (
	Msgpack Encoding = iota
	JSON
)

const jsonBlanks = " \t\r\n"

// EncodingOf tells a message's encoding: JSON if its first non-blank byte is '{'.
func EncodingOf(data []byte) Encoding {
	if rest := bytes.TrimLeft(data, jsonBlanks); len(rest) > 0 && rest[0] == '{' {
		return JSON
	}
	return Msgpack
}
