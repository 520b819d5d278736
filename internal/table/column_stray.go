package table

import (
	"slices"
	"strings"
	"unicode"

	"github.com/gpstream/gpstream/internal/table/numeral"
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// strayEvidence is what the rest of a column says about a value that does not fit it.
type strayEvidence struct {
	repeats     bool
	otherStrays int // different ones
	values      int // different ones that fit
}

// mismatchError is for a value that is not of its column's kind.
func (c *column) mismatchError(line int, value source.Cell, want string) error {
	if remedy := c.reader.preambleRemedy(line); remedy != "" {
		return c.errorAt(line, "%.40q is not %s; %s", value, want, remedy)
	}
	below := c.sample(value)[1:]
	evidence := strayEvidence{repeats: slices.Contains(below, value)}
	for _, other := range sniff.Distinct(below) {
		n, isNumber := c.split(other.Text)
		switch {
		case other == value:
		case other.IsNumber, isNumber && (n.Unit == "" || n.Unit == c.unit), c.looksLikeTime(other):
			evidence.values++
		default:
			evidence.otherStrays++
		}
	}
	return c.strayError(line, value, want, evidence)
}

// strayError puts first the remedy that would get the whole column read.
func (c *column) strayError(line int, value source.Cell, want string, e strayEvidence) error {
	const fewStrays, longestWord = 3, 40
	mend, missing := "mend it", "pass --na if it marks a missing value"
	isWidespread := false
	if word := value.String(); len(word) <= longestWord {
		flag, others := c.gapFlag(word)
		missing, isWidespread = "pass "+flag+" if it marks a missing value", others > 0
	}
	var labels, leaveOut string
	if c.asLabels != "" {
		labels = "pass " + c.asLabels + " if the column holds labels"
	}
	if c.leaveOut != "" {
		leaveOut = "pass " + c.leaveOut + " to do without the column"
	}
	// A stray with a digit, such as 4+ or <0.5, says something: it is no mere mark for a gap.
	hasDigit, hasLetter := strings.ContainsFunc(value.Text, numeral.IsDigit), strings.ContainsFunc(value.Text, unicode.IsLetter)
	remedies := []string{mend, missing, labels, leaveOut}
	switch few := e.values+e.otherStrays < 2*sniff.FewLevels; {
	case isWidespread && !hasDigit:
		remedies = []string{missing, mend, labels, leaveOut}
	case few && (e.repeats || e.otherStrays > 0) && (hasDigit || hasLetter) && labels != "":
		remedies = []string{labels, missing, mend}
	case e.otherStrays >= fewStrays:
		remedies = []string{leaveOut, "mend it and the others like it", labels}
	case !hasDigit && (e.repeats || !hasLetter):
		remedies = []string{missing, mend, labels, leaveOut}
	}
	remedies = slices.DeleteFunc(remedies, func(remedy string) bool { return remedy == "" })
	return c.errorAt(line, "%.40q is not %s; %s", value, want, strings.Join(remedies, ", or "))
}
