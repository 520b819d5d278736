package lines

import (
	"bufio"
	"bytes"
	"encoding/binary"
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
	asLikely
)

// Likely is the encoding of a table that this one may resemble. It yields to evidence of UTF-8 or UTF-16.
type Likely struct {
	Encoding string // "" if there is none
	// Words are that table's names and levels. A short line in a code page
	// can be valid UTF-8 by chance, but then it has none of their letters.
	Words string
}

// fits reports whether a text's first line that is not ASCII is in the likely encoding, and returns that.
func (l Likely) fits(raw []byte) (encoding.Encoding, bool) {
	found, err := encodingNamed(l.Encoding)
	if err != nil || found == encoding.Nop {
		return nil, false
	}
	if ascii, _ := found.NewDecoder().String("1,"); ascii != "1," { // lines could not have been cut in it
		return nil, false
	}
	known := func(text string) (letters int) {
		for _, r := range text[:min(len(text), 256)] {
			if r >= utf8.RuneSelf && strings.ContainsRune(l.Words, r) {
				letters++
			}
		}
		return letters
	}
	raw = bytes.TrimLeftFunc(raw, func(r rune) bool { return r < utf8.RuneSelf })
	decoded, _ := found.NewDecoder().Bytes(raw) // a bad byte gives U+FFFD, and no error
	return found, !utf8.Valid(raw) || known(string(decoded)) > known(string(raw))
}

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

// otherNames turn what Python and Windows call an encoding into a name in the standards.
var otherNames = strings.NewReplacer("cp932", "shift_jis", "cp936", "gbk", "cp950", "big5", "cp65001", "utf-8", "cp", "windows-",
	"-sig", "", "_sig", "", "mac_roman", "macintosh", "macroman", "macintosh", "_", "-")

func encodingNamed(name string) (encoding.Encoding, error) {
	for _, spelling := range []string{name, strings.NewReplacer("-", "", "_", "").Replace(name), otherNames.Replace(strings.ToLower(name))} {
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

func isASCII(raw []byte) bool {
	var all uint64
	for ; len(raw) >= 8; raw = raw[8:] {
		all |= binary.LittleEndian.Uint64(raw)
	}
	for _, b := range raw {
		all |= uint64(b)
	}
	return all&0x8080808080808080 == 0
}

// toUTF8 checks one line, and converts it if the file is in a code page.
func (l *Reader) toUTF8(raw []byte) (string, error) {
	if bytes.IndexByte(raw, 0) >= 0 {
		return "", errors.New("this is not text: it has zero bytes; give CSV, JSON Lines, xlsx or Parquet, or name the --encoding")
	}
	valid := utf8.Valid(raw)
	if valid && (l.charset == knownUTF8 || isASCII(raw)) {
		return string(raw), nil
	}
	if l.charset == asciiSoFar {
		if likely, fits := l.likely.fits(raw); fits {
			l.charset, l.codePage = asLikely, likely
			l.Note("read as %s, like the training table (--encoding overrules)", l.likely.Encoding)
		}
	}
	switch {
	case l.charset == asLikely:
	case l.charset == asciiSoFar && valid:
		l.charset = knownUTF8
		return string(raw), nil
	case l.charset == asciiSoFar:
		l.charset, l.codePage, l.firstLegacy = guessedWindows1252, charmap.Windows1252, l.number
		l.Note("line %d is not UTF-8; read as Windows-1252 (--encoding overrules)", l.number)
	case l.charset == knownUTF8:
		return "", errors.New("this line is not UTF-8, unlike the rest; save the file in one encoding, or name it with --encoding")
	case valid:
		return "", fmt.Errorf("this line is UTF-8, but line %d is not; save the file in one encoding, or name it with --encoding", l.firstLegacy)
	}
	return l.codePage.NewDecoder().String(string(raw))
}
