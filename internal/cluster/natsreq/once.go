package natsreq

import (
	"crypto/sha256"
	"fmt"
	"slices"
)

// OnceHeader marks a message of rows that is not to be learnt if any other with its id has a result.
const OnceHeader = "Gpstream-Once"

// LessonKey is the broker's id for the result of some rows, given that for their message and its bytes.
func LessonKey(id string, data []byte) string {
	return fmt.Sprintf("l%.16x", sha256.Sum256(slices.Concat([]byte(id), data)))
}
