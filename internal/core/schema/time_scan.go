package schema

import (
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// maxTimeLength is well above the longest spelling of a time.
const maxTimeLength = 80

// zoneHours leaves out CST, IST, BST and others that name several zones.
var zoneHours = map[string]time.Duration{
	"Z": 0, "z": 0, "UTC": 0, "utc": 0, "GMT": 0, "gmt": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9,
	"EDT": -4, "EST": -5, "MDT": -6, "PDT": -7, "PST": -8,
}

// digits is a number and how many digits it was written with.
type digits struct{ value, length int }

// timeParts holds the pieces of a date and time before their order is decided.
// Scanning once is much cheaper than trying the hundreds of time.Parse layouts
// that the same spellings would take, and does not allocate.
type timeParts struct {
	rest string

	numbers   [3]digits // of the date, as they came
	count     int
	separator rune // between those numbers
	month     int  // if it was named
	hasComma  bool // between those numbers

	clock, zone       time.Duration
	hasClock, hasZone bool
	clockFollows      bool // the date has ended with a mark that says so
}

func (p *timeParts) scan(text string) bool {
	p.rest = text
	ok := len(text) <= maxTimeLength
	for ok && p.rest != "" {
		switch r, size := utf8.DecodeRuneInString(p.rest); {
		case '0' <= r && r <= '9':
			ok = p.scanNumber()
		case p.hasClock && (r == '+' || r == '-'):
			ok = p.scanZone()
		case strings.ContainsRune("-/.年月日", r):
			p.rest = p.rest[size:]
			isSigned := p.count < len(p.numbers) && strings.HasPrefix(p.rest, "-") // 3/-9/1848 has a code for its day
			ok = (p.count > 0 || p.month != 0) && !isSigned
			if p.separator == 0 {
				p.separator = r
			}
		case r == ',' || unicode.IsSpace(r):
			p.rest, p.hasComma = p.rest[size:], p.hasComma || r == ',' && p.count < len(p.numbers)
		default:
			ok = p.scanWord()
		}
	}
	return ok
}

func (p *timeParts) digits() digits {
	var d digits
	for p.rest != "" && '0' <= p.rest[0] && p.rest[0] <= '9' {
		if d.length < 9 {
			d.value = d.value*10 + int(p.rest[0]-'0')
		}
		d.length++
		p.rest = p.rest[1:]
	}
	return d
}

// skip consumes prefix, in any case, if it comes next.
func (p *timeParts) skip(prefix string) bool {
	if !hasPrefixFold(p.rest, prefix) {
		return false
	}
	p.rest = p.rest[len(prefix):]
	return true
}

func hasPrefixFold(s, prefix string) bool {
	return len(s) >= len(prefix) && strings.EqualFold(s[:len(prefix)], prefix)
}

func (p *timeParts) scanNumber() bool {
	n := p.digits()
	switch {
	case n.length == 8 && p.count == 0 && (p.skip(":") || p.skip("T")):
		p.clockFollows = true
	case n.length == 4 && p.clockFollows && !p.hasClock: // 20240301:1230
		return p.setClock(n.value/100, n.value%100, 0)
	case p.endsDate(n) && p.skip(":"): // 01JAN2024:10:00:00
	case p.skip(":"):
		minute, second := p.digits(), digits{0, 2}
		if p.skip(":") {
			second = p.digits()
		} else if strings.HasPrefix(p.rest, ".") { // 12:30.5 is minutes and seconds
			return false
		}
		return n.length <= 2 && minute.length == 2 && second.length == 2 && p.setClock(n.value, minute.value, second.value)
	case n.length == 6 && p.count == 1: // 20240301T123000
		return p.setClock(n.value/10000, n.value/100%100, n.value%100)
	}
	if p.count == len(p.numbers) {
		return false
	}
	p.numbers[p.count] = n
	p.count++
	return true
}

// endsDate reports whether a colon after n parts the date from the clock, as SAS and web servers write them.
func (p *timeParts) endsDate(n digits) bool {
	return p.month != 0 && p.count == 1 && (n.length == 4 || strings.Count(p.rest, ":") == len(":::") && !strings.ContainsAny(p.rest, "+-"))
}

func (p *timeParts) setClock(hour, minute, second int) bool {
	if p.hasClock || minute > 59 || second > 60 || hour > 24 {
		return false
	}
	p.hasClock = true
	p.clock = time.Duration((hour*60+minute)*60+second) * time.Second
	if p.skip(".") || p.skip(",") {
		fraction := p.digits()
		for range 9 - min(fraction.length, 9) {
			fraction.value *= 10
		}
		p.clock += time.Duration(fraction.value)
	}
	return p.clock <= 24*time.Hour
}

func (p *timeParts) scanZone() bool {
	negative := p.rest[0] == '-'
	p.rest = p.rest[1:]
	hour, minute := p.digits(), digits{}
	if hour.length == 4 {
		hour, minute = digits{hour.value / 100, 2}, digits{hour.value % 100, 2}
	} else if p.skip(":") {
		minute = p.digits()
	}
	p.zone, p.hasZone = time.Duration(hour.value*60+minute.value)*time.Minute, true
	if negative {
		p.zone = -p.zone
	}
	return hour.length > 0 && hour.value <= 14 && minute.value < 60
}

func (p *timeParts) scanWord() bool {
	if p.hasClock && (p.skip("am") || p.skip("a.m.")) {
		return p.setHalfDay(0)
	}
	if p.hasClock && (p.skip("pm") || p.skip("p.m.")) {
		return p.setHalfDay(12 * time.Hour)
	}
	after := strings.TrimLeftFunc(p.rest, unicode.IsLetter)
	word := p.rest[:len(p.rest)-len(after)]
	p.rest = after
	if hours, ok := zoneHours[word]; ok {
		if !p.hasZone {
			p.zone, p.hasZone = hours*time.Hour, true
		}
		return p.hasClock
	}
	if isOneOf(word, "t", "st", "nd", "rd", "th", "of", "at") {
		return p.count > 0
	}
	if len(word) < 3 {
		return false
	}
	if month := monthNamed(word); p.month == 0 && month != 0 {
		p.month = month
		return true
	}
	for day := time.Sunday; day <= time.Saturday; day++ {
		if hasPrefixFold(day.String(), word) {
			return true
		}
	}
	return false
}

// monthNamed returns the month whose name starts with word, or 0.
func monthNamed(word string) int {
	for month := time.January; month <= time.December; month++ {
		if hasPrefixFold(month.String(), word) {
			return int(month)
		}
	}
	return 0
}

func (p *timeParts) setHalfDay(start time.Duration) bool {
	ok := p.clock < 13*time.Hour
	p.clock = start + p.clock%(12*time.Hour)
	return ok
}

func isOneOf(word string, choices ...string) bool {
	for _, choice := range choices {
		if strings.EqualFold(word, choice) {
			return true
		}
	}
	return false
}
