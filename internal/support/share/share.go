// Package share says how much of a common room one of its users may hold: three times what is still free.
// So a lone user gets three quarters, each of n greedy ones 3/(3n+1), and a newcomer always finds room.
// These are the dynamic thresholds of Choudhury and Hahne (1998).
package share

const timesFree = 3

// Used is the part of its share that a user holds. At 1 it must wait.
func Used(held, free int64) float64 { return float64(held) / float64(timesFree*max(free, 1)) }

// RoomFor is the room of which a lone user gets so much.
func RoomFor(lone int64) int64 { return lone + lone/timesFree }

// OfLoneUser is the share of a room that has no other user. It is never 0.
func OfLoneUser(room int64) int64 { return room - room/(timesFree+1) }
