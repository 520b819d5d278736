package table

import (
	"github.com/gpstream/gpstream/internal/table/sniff"
	"github.com/gpstream/gpstream/internal/table/source"
)

// The names by which writer.go knows the shared helpers.

const bufferBytes = source.BufferBytes

var (
	appendFloat = source.AppendFloat
	count       = source.Count
	trim        = source.Trim
)

type cell struct{ text string }

func looksLikeNumber(c cell) bool { return sniff.LooksLikeNumber(source.Cell{Text: c.text}) }
