package sniff

import (
	"strings"
	"unicode"
)

var (
	totalWords = strings.Fields("total totals subtotal subtotals sum sums summe gesamt insgesamt gesamtergebnis gesamtsumme zwischensumme " +
		"totale totaal totalt totaux totales somme suma soma summa razem итого всего 合計 合计 总计")
	statisticWords = strings.Fields("average averages avg mean means median minimum maximum std stdev stddev deviation variance count " +
		"mittelwert durchschnitt moyenne promedio gemiddelde 平均")
	// doubtfulWords are as often a name or a level.
	doubtfulWords = strings.Fields("min max all overall n sd se sem range mode var media média mittel world combined summary")
	// qualifiers may stand beside one of those words and leave it as sure a label.
	qualifiers = strings.Fields("grand sub overall column weighted standard std dev general général geral all")
)

// A SummaryLabel is text that could head a row of totals or of other statistics.
type SummaryLabel struct {
	Text    string // in lower case, and "" if it could not
	IsTotal bool
	// IsSure tells "Average" and "Grand total (n=40)" from "Max" and "Total Recall".
	IsSure bool
}

// AsSummaryLabel judges the text of a cell.
func AsSummaryLabel(text string) (label SummaryLabel) {
	const longest = 48
	if len(text) > longest || IsMissingWord(text) {
		return label
	}
	if before, _, hasRemark := strings.Cut(text, "("); hasRemark && before != "" {
		text = before
	}
	sure, doubtful, other := false, false, false
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		switch {
		case IsOneOf(word, totalWords):
			sure, label.IsTotal = true, true
		case IsOneOf(word, statisticWords):
			sure = true
		default:
			doubtful, other = doubtful || IsOneOf(word, doubtfulWords), other || !IsOneOf(word, qualifiers)
		}
	}
	if sure || doubtful {
		label.Text, label.IsSure = strings.ToLower(strings.Trim(text, " :.*")), sure && !other
	}
	return label
}
