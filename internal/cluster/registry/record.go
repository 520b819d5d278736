package registry

import (
	"encoding/json"
	"fmt"
)

// recordFormat changes only when an older program would misread a record.
const recordFormat = 1

// record is how heartbeats and groupings are stored.
type record[T any] struct {
	Format int `json:"format"`
	Value  T   `json:"value"`
}

func encodeRecord[T any](value T) ([]byte, error) {
	return json.Marshal(record[T]{Format: recordFormat, Value: value})
}

func decodeRecord[T any](data []byte) (T, error) {
	var r record[T]
	err := json.Unmarshal(data, &r)
	if r.Format != recordFormat {
		err = fmt.Errorf("it is in format %d, and this program reads %d", r.Format, recordFormat)
	}
	return r.Value, err
}
