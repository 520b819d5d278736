package report

import (
	"embed"
	"html/template"
	"io"

	"github.com/gpstream/gpstream/internal/eval/report/chart"
)

//go:embed page.html page.css
var files embed.FS

var layout = template.Must(template.ParseFS(files, "page.html", "page.css"))

// Page is a finished report. Its text is plain: the template escapes it.
type Page struct {
	Header   header
	Sections []section
}

// Write writes the page as HTML.
func (p *Page) Write(w io.Writer) error { return layout.Execute(w, p) }

type section struct {
	Title, Lead string
	Figures     []figure
	Held        *heldRow
	Rules       *rulesTable
}

// figure is a card with a chart or a confusion matrix. One with neither says
// why in its note.
type figure struct {
	Title     string
	Reading   string // one line on how to read it
	Note      string // what was sampled or left out
	Chart     *chart.Chart
	Confusion *confusionMatrix
	Legend    []legendEntry
}

type legendEntry struct {
	Name   string
	Colour chart.Colour
}
