// Package wire is what aggregators and experts say to each other. Unlike
// package messages it is no promise to outside programs, only to the daemons of
// the neighbouring release during a rolling upgrade.
//
// An aggregator publishes a task on its shard's subject, with a reply subject
// that names the aggregator, the request and the task. The expert replies any
// number of times with Working, and then once with anything else. A Working note
// has a reply subject of its own, where the aggregator states its [Interest].
package wire

import (
	"fmt"
	"strconv"
	"strings"
)

// The queue groups. One member of a group gets each message.
const (
	ExpertGroup     = "experts"
	AggregatorGroup = "aggregators"
)

// ShardSubject is where the tasks for one shard go.
func ShardSubject(model, version string, shard int) string {
	return "gp.shard." + model + "." + version + "." + strconv.Itoa(shard)
}

const partialPrefix = "gp.partial."

// PartialSubjects matches every reply to one aggregator.
func PartialSubjects(aggregator string) string { return partialPrefix + aggregator + ".*.*" }

// PartialSubject is where the replies to one task go.
func PartialSubject(aggregator string, request uint64, task int) string {
	return partialPrefix + aggregator + "." + strconv.FormatUint(request, 10) + "." + strconv.Itoa(task)
}

// ParsePartialSubject undoes PartialSubject.
func ParsePartialSubject(subject string) (request uint64, task int, err error) {
	rest, ok := strings.CutPrefix(subject, partialPrefix)
	if !ok {
		return 0, 0, fmt.Errorf("%.80q is not an aggregator's subject", subject)
	}
	_, rest, _ = strings.Cut(rest, ".")
	requestText, taskText, _ := strings.Cut(rest, ".")
	if request, err = strconv.ParseUint(requestText, 10, 64); err != nil {
		return 0, 0, err
	}
	task, err = strconv.Atoi(taskText)
	return request, task, err
}
