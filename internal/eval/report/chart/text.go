package chart

import (
	"unicode"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

const fontSize vg.Length = 11.5

// styled returns a text style in the charts' font and colour. The handler is the
// plain one whatever gonum's default is, since the LaTeX one would parse $ and \.
func styled(s text.Style) text.Style {
	s.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: fontSize}
	s.Color, s.Handler = textColour, text.Plain{Fonts: font.DefaultCache}
	return s
}

// Abridge returns a name as one line of at most limit characters. It cuts out
// the middle, since long names often differ only at one end. It blanks the
// characters that would break the line or reorder the text around it.
func Abridge(name string, limit int) string {
	runes := []rune(name)
	if len(runes) > limit {
		tail := (limit - 1) / 2
		runes = append(append(runes[:limit-1-tail], '…'), runes[len(runes)-tail:]...)
	}
	for i, r := range runes {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control) {
			runes[i] = ' '
		}
	}
	return string(runes)
}

// fit abridges a name until it is no wider than room.
func fit(name string, room vg.Length) string {
	const longest = 60
	for limit := longest; ; limit-- {
		if short := Abridge(name, limit); limit == 1 || textWidth(short) <= room {
			return short
		}
	}
}

// textWidth allows generously for scripts that gonum's font lacks, which a
// browser draws in a font of its own choice.
func textWidth(line string) (total vg.Length) {
	const afterCyrillic = 0x500
	style := styled(text.Style{})
	for _, r := range line {
		if r < afterCyrillic || r == '−' {
			total += style.Width(string(r))
		} else {
			total += 1.2 * fontSize
		}
	}
	return total
}
