package lines

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/gpstream/gpstream/internal/table/source"
)

// charset is what is known of the bytes that reach the line reader.
type charset int

const (
	asciiSoFar charset = iota
	knownUTF8
	guessedWindows1252
)

// decode converts content to UTF-8 where a byte-order mark, the user or the
// pattern of zero bytes gives its encoding. Otherwise it leaves the choice to
// the first line that is not ASCII, which may come anywhere.
func decode(o *source.Origin, content *bufio.Reader, name string) (io.Reader, charset, error) {
	for _, marked := range []struct {
		mark     string
		encoding encoding.Encoding
	}{
		{"\xef\xbb\xbf", encoding.Nop},
		{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
		{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
		{"\xff\xfe", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
		{"\xfe\xff", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
	} {
		if source.StartsWith(content, marked.mark) {
			_, err := content.Discard(len(marked.mark))
			return marked.encoding.NewDecoder().Reader(content), knownUTF8, err
		}
	}
	if name != "" {
		named, err := encodingNamed(name)
		if err != nil {
			return nil, 0, err
		}
		return named.NewDecoder().Reader(content), knownUTF8, nil
	}
	start, _ := content.Peek(256) // an error comes again on reading
	if order, ok := unmarkedUTF16(start); ok {
		o.Note("read as UTF-16 (--encoding overrules)")
		return unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder().Reader(content), knownUTF8, nil
	}
	return content, asciiSoFar, nil
}

func encodingNamed(name string) (encoding.Encoding, error) {
	for _, spelling := range []string{name, strings.ReplaceAll(name, "-", "")} {
		found, err := htmlindex.Get(spelling)
		if err != nil {
			found, err = ianaindex.IANA.Encoding(spelling)
		}
		if found == unicode.UTF8 {
			return encoding.Nop, nil // its decoder would hide bad bytes
		}
		if err == nil && found != nil {
			return found, nil
		}
	}
	return nil, fmt.Errorf("--encoding %.40q is unknown; give a name such as utf-8, utf-16le, windows-1250 or shift_jis", name)
}

// unmarkedUTF16 relies on digits and separators having a zero high byte.
func unmarkedUTF16(start []byte) (unicode.Endianness, bool) {
	var zeros [2]int
	for i, b := range start {
		if b == 0 {
			zeros[i%2]++
		}
	}
	if zeros[0] > zeros[1] {
		return unicode.BigEndian, zeros[0] > len(start)/8+4*zeros[1]
	}
	return unicode.LittleEndian, zeros[1] > len(start)/8+4*zeros[0]
}

// toUTF8 checks one line, and converts it if the file is in Windows-1252.
func (l *Reader) toUTF8(raw []byte) (string, error) {
	if bytes.IndexByte(raw, 0) >= 0 {
		return "", errors.New("this is not text: it has zero bytes; give CSV, JSON Lines, xlsx or Parquet, or name the --encoding")
	}
	valid := utf8.Valid(raw)
	switch {
	case valid && (l.charset == knownUTF8 || utf8.RuneCount(raw) == len(raw)):
		return string(raw), nil
	case l.charset == asciiSoFar && valid:
		l.charset = knownUTF8
		return string(raw), nil
	case l.charset == asciiSoFar:
		l.charset, l.firstLegacy = guessedWindows1252, l.number
		l.Note("line %d is not UTF-8; read as Windows-1252 (--encoding overrules)", l.number)
	case l.charset == knownUTF8:
		return "", errors.New("this line is not UTF-8, unlike the rest; save the file in one encoding, or name it with --encoding")
	case valid:
		return "", fmt.Errorf("this line is UTF-8, but line %d is not; save the file in one encoding, or name it with --encoding", l.firstLegacy)
	}
	return charmap.Windows1252.NewDecoder().String(string(raw))
}
