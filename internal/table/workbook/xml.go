package workbook

import (
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/gpstream/gpstream/internal/table/source"
)

// xmlPart is a part of the archive. It refuses to give more than limit bytes
// between resets, since the decoder holds each piece of text whole.
type xmlPart struct {
	*xml.Decoder
	io.ReadCloser
	bytes, limit int
}

func (p *xmlPart) Read(buffer []byte) (int, error) {
	if p.bytes > p.limit {
		return 0, source.ErrRowTooLong
	}
	n, err := p.ReadCloser.Read(buffer)
	p.bytes += n
	return n, err
}

var escapedCharacter = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

// textUntil returns the value or the runs of text up to the end of an element,
// leaving out formulas and phonetic guides.
func (p *xmlPart) textUntil(end string) (string, error) {
	var text []byte
	inText, inGuide := false, false
	for {
		token, err := p.RawToken()
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		if err != nil {
			return "", err
		}
		switch token := token.(type) {
		case xml.StartElement:
			inText = token.Name.Local == "t" || token.Name.Local == "v"
			inGuide = inGuide || token.Name.Local == "rPh"
		case xml.CharData:
			if inText && !inGuide {
				text = append(text, token...)
			}
		case xml.EndElement:
			if token.Name.Local == end {
				return unescape(string(text)), nil
			}
			inText, inGuide = false, inGuide && token.Name.Local != "rPh"
		}
	}
}

// unescape undoes the _x000D_ spelling of characters that XML cannot hold.
func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escapedCharacter.ReplaceAllStringFunc(text, func(escape string) string {
		code, _ := strconv.ParseUint(escape[2:6], 16, 16) // the pattern allows only hex digits
		return string(rune(code))
	})
}
