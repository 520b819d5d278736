package sniff

import (
	"slices"
	"strings"
	"unicode"
)

var (
	totalWords = wordSet("total totals subtotal subtotals sum sums summe gesamt insgesamt gesamtergebnis gesamtsumme zwischensumme " +
		"totale totaal totalt totaux totales somme suma soma summa razem итого всего 合計 合计 总计")
	statisticWords = wordSet("average averages avg mean means median minimum maximum std stdev stddev deviation variance count " +
		"mittelwert durchschnitt moyenne promedio gemiddelde 平均")
	// doubtfulWords are as often a name or a level.
	doubtfulWords = wordSet("min max all overall n sd se sem range mode var media média mittel world combined summary")
	// qualifiers may stand beside one of those words and leave it as sure a label.
	qualifiers = wordSet("grand sub overall column weighted standard std dev general général geral all")
)

func wordSet(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// A SummaryLabel is text that could head a row of totals or of other statistics.
type SummaryLabel struct {
	Text    string // in lower case, and "" if it could not
	IsTotal bool
	// IsSure tells "Average" and "Grand total (n=40)" from "Max" and "Total Recall".
	IsSure bool
}

// IsCount reports whether the label names the number of rows.
func (l SummaryLabel) IsCount() bool { return l.Text == "n" || l.Text == "count" }

// IsExtreme reports whether the label names the lowest or the highest value.
func (l SummaryLabel) IsExtreme() bool {
	return slices.Contains([]string{"min", "max", "minimum", "maximum"}, l.Text)
}

// AsSummaryLabel judges the text of a cell.
func AsSummaryLabel(text string) (label SummaryLabel) {
	const longest = 48
	if len(text) > longest {
		return label
	}
	if before, _, hasRemark := strings.Cut(text, "("); hasRemark && before != "" {
		text = before
	}
	lower := strings.ToLower(text)
	sure, doubtful, other := false, false, false
	for word := range strings.FieldsFuncSeq(lower, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		switch {
		case totalWords[word]:
			sure, label.IsTotal = true, true
		case statisticWords[word]:
			sure = true
		default:
			doubtful, other = doubtful || doubtfulWords[word], other || !qualifiers[word]
		}
	}
	if (sure || doubtful) && !IsMissingWord(text) { // N/A is no count
		label.Text, label.IsSure = strings.Trim(lower, " :.*"), sure && !other
	}
	return label
}
