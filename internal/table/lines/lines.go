// Package lines reads text in any encoding as numbered lines of UTF-8. The text
// formats are built on it.
package lines

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"strings"

	"golang.org/x/text/encoding"

	"github.com/gpstream/gpstream/internal/table/source"
)

// Line is one line, without its ending.
type Line struct {
	Number int // from 1
	Text   string
	// Unfinished marks a piece of a line that is past the limit on a row's length.
	Unfinished bool
}

// Reader reads lines that end in LF, CRLF or a bare CR, as UTF-8.
type Reader struct {
	*source.Origin
	scanner     *bufio.Scanner
	input       *source.CountingReader
	charset     charset
	likely      Likely
	codePage    encoding.Encoding // of the lines that are not UTF-8
	firstLegacy int               // the line that was not UTF-8

	number  int    // of the last line scanned
	midLine bool   // that line is unfinished
	pending []Line // scanned, but not yet read
	err     error  // follows the pending lines
}

// Open reads content in the named encoding, or works it out if that is "".
func Open(o *source.Origin, content *bufio.Reader, name string, likely Likely) (*Reader, error) {
	text, known, err := decode(o, content, name)
	if err != nil {
		return nil, err
	}
	l := &Reader{Origin: o, input: &source.CountingReader{From: text}, charset: known, likely: likely}
	l.scanner = bufio.NewScanner(l.input)
	l.scanner.Buffer(make([]byte, source.BufferBytes), source.MaxRowBytes)
	l.scanner.Split(l.split)
	return l, nil
}

// Replay reads lines that are already in hand, for a trial that makes no notes.
func Replay(held []Line) *Reader {
	return &Reader{Origin: source.NewOrigin("", nil), pending: held, err: io.EOF}
}

// split gives a line that is too long in pieces. Each ends at a comma, which is
// never part of another character or of a word in JSON.
func (l *Reader) split(data []byte, atEOF bool) (advance int, token []byte, err error) {
	advance, token = l.splitLine(data, atEOF)
	if advance > 0 {
		l.midLine = false
	} else if len(data) >= source.MaxRowBytes || l.midLine && len(data) >= source.BufferBytes {
		if end := bytes.LastIndexByte(data, ',') + 1; end > 0 {
			advance, token, l.midLine = end, data[:end], true
		}
	}
	return advance, token, nil
}

func (l *Reader) splitLine(data []byte, atEOF bool) (advance int, token []byte) {
	end := lineEnd(data)
	switch {
	case end < 0 && atEOF && len(data) > 0 && errors.Is(l.input.Err, io.EOF):
		return len(data), data
	case end < 0: // after a failed read, the rest is a torn line
		return 0, nil
	case data[end] == '\n':
		return end + 1, data[:end]
	}
	// Text mode on Windows turns a CRLF that is already there into CR CR LF.
	for _, ending := range [...]string{"\r\n", "\r\r\n"} {
		if bytes.HasPrefix(data[end:], []byte(ending)) {
			return end + len(ending), data[:end]
		}
		if !atEOF && bytes.HasPrefix([]byte(ending), data[end:]) {
			return 0, nil
		}
	}
	return end + 1, data[:end]
}

// lineEnd finds the first CR or LF. It searches in windows so that a file
// without one of the two does not cost a whole buffer per line.
func lineEnd(data []byte) int {
	const window = 256
	for start := 0; start < len(data); start += window {
		part := data[start:min(start+window, len(data))]
		lf := bytes.IndexByte(part, '\n')
		if lf >= 0 {
			part = part[:lf]
		}
		if cr := bytes.IndexByte(part, '\r'); cr >= 0 {
			return start + cr
		}
		if lf >= 0 {
			return start + lf
		}
	}
	return -1
}

// Next returns the next line, or io.EOF. After an error it returns the same error.
func (l *Reader) Next() (Line, error) {
	next, err := l.NextPiece()
	if !next.Unfinished {
		return next, err
	}
	err = l.ErrorAt(next.Number, "%w", source.ErrRowTooLong)
	l.pending, l.err = nil, cmp.Or(l.err, err)
	return Line{}, err
}

// NextPiece is Next for a format whose rows need not end with a line.
func (l *Reader) NextPiece() (Line, error) {
	if len(l.pending) > 0 {
		first := l.pending[0]
		l.pending = l.pending[1:]
		return first, nil
	}
	return l.scan()
}

func (l *Reader) scan() (Line, error) {
	if l.err != nil {
		return Line{}, l.err
	}
	if !l.midLine {
		l.number++
	}
	if !l.scanner.Scan() {
		switch err := l.scanner.Err(); {
		case err == nil:
			l.err = io.EOF
		case errors.Is(err, bufio.ErrTooLong):
			l.err = l.ErrorAt(l.number, "%w", source.ErrRowTooLong)
		default:
			l.err = l.Errorf("%w", err)
		}
		return Line{}, l.err
	}
	text, err := l.toUTF8(l.scanner.Bytes())
	if err != nil {
		l.err = l.ErrorAt(l.number, "%w", err)
		return Line{}, l.err
	}
	// Files joined with cat keep their byte-order marks; DOS ends one with ^Z.
	return Line{Number: l.number, Text: strings.TrimSuffix(strings.TrimPrefix(text, "\ufeff"), "\x1a"), Unfinished: l.midLine}, nil
}

// Peek returns what the i-th call of NextPiece from now will, counting from 0.
// The caller bounds i, since all before it is held.
func (l *Reader) Peek(i int) (Line, error) {
	for len(l.pending) <= i {
		next, err := l.scan()
		if err != nil {
			return Line{}, err
		}
		l.pending = append(l.pending, next)
	}
	return l.pending[i], nil
}

// Head returns the first lines without consuming them: enough for so many rows
// of data, where that takes no more than a few rows' limit in bytes.
func (l *Reader) Head(wanted int) []Line {
	const maxLines = 100 * source.HeadRows
	for rows, size, i := 0, 0, 0; rows < wanted && size < 2*source.MaxRowBytes && i < maxLines; i++ {
		next, err := l.Peek(i)
		if err != nil || next.Unfinished {
			break
		}
		size += len(next.Text)
		if text := source.Trim(next.Text); text != "" && text[0] != '#' && text[0] != '%' {
			rows++
		}
	}
	return l.pending
}

// IsFence recognises the marks around a table that was copied from Markdown.
func IsFence(text string) bool { return strings.HasPrefix(text, "```") }
