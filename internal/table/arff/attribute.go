package arff

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/gpstream/gpstream/internal/table/numeral"
	"github.com/gpstream/gpstream/internal/table/source"
)

type kind int

const (
	numeric kind = iota
	nominal
	text
)

type attribute struct {
	kind   kind
	layout string      // of a date, if one is declared
	zero   source.Cell // what a sparse row means by leaving the value out
}

// parseAttribute reads what follows @attribute.
func parseAttribute(declaration string) (name string, a attribute, err error) {
	words := scanner{rest: declaration}
	if name, _, err = words.next(" \t{"); err != nil {
		return "", a, err
	}
	name = strings.Clone(source.Trim(name)) // lets go of a long list of labels
	if words.skip('{') {
		first, _, err := words.next(",}")
		return name, attribute{kind: nominal, zero: source.TextCell(strings.Clone(first))}, err
	}
	typeName, _, _ := words.next(" \t[(%") // a range may follow
	switch strings.ToLower(typeName) {
	case "numeric", "real", "integer":
		return name, attribute{kind: numeric, zero: source.NumberCell(0)}, nil
	case "string":
		return name, attribute{kind: text}, nil
	case "date":
		pattern, _, err := words.next("%")
		return name, attribute{kind: text, layout: layoutOf(pattern)}, err
	case "relational":
		return "", a, fmt.Errorf("%.40q holds a table within each row; flatten it into attributes of its own", name)
	default:
		return "", a, fmt.Errorf("%.40q has the unknown type %.40q; quote a name that holds spaces, or give numeric, string, date or {a,b}", name, typeName)
	}
}

// cell leaves what does not fit the type as text, for its column to judge.
func (a attribute) cell(value string, quoted bool) source.Cell {
	if value == "?" && !quoted {
		return source.Cell{}
	}
	if a.kind == numeric {
		if v, ok := numeral.ParsePlain(value, true); ok {
			return source.Cell{Text: value, Number: v, IsNumber: true}
		}
	}
	if a.layout != "" {
		if t, err := time.Parse(a.layout, value); err == nil && t.Year() > 0 {
			return source.TimeCell(t)
		} else if err == nil && t.YearDay() == 1 {
			return source.TextCell(t.Format(source.ClockLayout))
		}
	}
	return source.TextCell(value)
}

// A date's pattern is one of Java's SimpleDateFormat.
var (
	patternPart = regexp.MustCompile(`'[^']*'|y+|M+|d+|H+|h+|m+|s+|S+|E+|X+|a|Z`)
	layoutParts = map[string]string{
		"yyyy": "2006", "yy": "06", "MMMM": "January", "MMM": "Jan", "MM": "1", "M": "1", "dd": "2", "d": "2", "EEEE": "Monday", "EEE": "Mon",
		"HH": "15", "H": "15", "hh": "3", "h": "3", "mm": "4", "ss": "5", "SSS": "000", "a": "PM", "Z": "-0700", "X": "Z07", "XXX": "Z07:00",
	}
)

func layoutOf(pattern string) string {
	return patternPart.ReplaceAllStringFunc(pattern, func(part string) string { return cmp.Or(layoutParts[part], strings.Trim(part, "'")) })
}
