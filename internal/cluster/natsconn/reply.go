package natsconn

import "strings"

// SafeReply reports whether a daemon may answer a client at subject.
//
// The sender picks the reply subject, but the answer is published with the
// daemon's rights. Without this check, a client could have an aggregator write
// to a result, a shard or a bucket.
func SafeReply(subject string) bool {
	for _, reserved := range []string{"gp.", "$", InboxRoot} {
		if strings.HasPrefix(subject, reserved) {
			return false
		}
	}
	// Near the broker's limit on a protocol line, the answer would go over it,
	// and that closes the connection.
	const longest = 512
	return subject != "" && len(subject) <= longest && !strings.ContainsAny(subject, "*>")
}
