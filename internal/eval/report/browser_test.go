package report

import (
	"context"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/gpstream/gpstream/internal/core/train"
)

// hostile are names that would end an element, an attribute or a formula, were they not text.
var hostile = []string{
	`<script>console.error(1)</script>`,
	`"'><img src=x.png>`,
	`</svg>$\frac{a$ \ {{.}}`,
	`温度 درجة חום`,
}

func withHostileNames(d train.Data) train.Data {
	long := strings.Repeat("W", 2000)
	for i := range d.Schema.Inputs {
		d.Schema.Inputs[i].Name = hostile[i]
	}
	d.Schema.Inputs[siteColumn].Levels = []string{hostile[0], long, strings.Repeat("温", 2000)}
	d.Schema.Target.Name = hostile[0] + long
	if d.Schema.Classes() != nil {
		copy(d.Schema.Target.Levels, append(slices.Clone(hostile), long))
	}
	return d
}

// browser starts headless Chromium for the length of the test.
func browser(t *testing.T) context.Context {
	path, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("chromium is not on PATH, so the page was not tried in a browser")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // Chromium does not start as root with one
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	return ctx
}

// complaints collects all that a page logs, and its requests but for itself.
type complaints struct {
	mu   sync.Mutex
	page string
	all  []string
}

func (c *complaints) record(event any) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch e := event.(type) {
	case *network.EventRequestWillBeSent:
		if e.Request.URL != c.page && e.Request.URL != "data:," {
			c.all = append(c.all, "request for "+e.Request.URL)
		}
	case *log.EventEntryAdded:
		c.all = append(c.all, e.Entry.Text)
	case *runtime.EventConsoleAPICalled:
		c.all = append(c.all, "console."+string(e.Type))
	case *runtime.EventExceptionThrown:
		c.all = append(c.all, e.ExceptionDetails.Text)
	}
}

// seen is what [inspect] returns.
type seen struct {
	Text     string   `json:"text"`
	Charts   int      `json:"charts"`
	Injected int      `json:"injected"`
	Overflow int      `json:"overflow"`
	Spilt    []string `json:"spilt"` // charts' texts that leave their card
}

const inspect = `(() => {
	const all = selector => [...document.querySelectorAll(selector)];
	all("details").forEach(d => d.open = true);
	const spills = text => {
		const inner = text.getBoundingClientRect(), card = text.closest("figure").getBoundingClientRect();
		return inner.left < card.left || inner.right > card.right;
	};
	return {
		text: document.body.innerText,
		charts: all("svg").filter(svg => svg.getBoundingClientRect().height > 150).length,
		injected: all("script, img").length,
		overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
		spilt: all("svg text").filter(spills).map(text => text.textContent),
	};
})()`

func TestInABrowser(t *testing.T) {
	ctx := browser(t)
	path := filepath.Join(t.TempDir(), "report.html")
	heard := &complaints{page: (&url.URL{Scheme: "file", Path: path}).String()}
	if err := chromedp.Listen(ctx, heard.record); err != nil {
		t.Fatal(err)
	}
	for kind, data := range map[string]train.Data{"regression": mixed(200), "classifier": classified(mixed(200), 12)} {
		_, html := render(t, trained(t, withHostileNames(data), 2), rowsOf(data))
		if err := os.WriteFile(path, []byte(html), 0o600); err != nil {
			t.Fatal(err)
		}
		for _, width := range []int64{320, 1280} {
			if err := chromedp.Do(ctx, chromedp.EmulateViewport(width, 800), chromedp.Navigate(heard.page)); err != nil {
				t.Fatal(err)
			}
			got, err := chromedp.Run(ctx, chromedp.Evaluate[seen](inspect))
			if err != nil {
				t.Fatal(err)
			}
			wantText(t, got.Text, hostile...)
			if charts := strings.Count(html, "<svg"); got.Charts != charts || got.Injected > 0 || got.Overflow > 0 || len(got.Spilt) > 0 {
				t.Errorf("%s at %d px: %d of %d charts, %d injected elements, %d px of overflow, texts outside their card: %q",
					kind, width, got.Charts, charts, got.Injected, got.Overflow, got.Spilt)
			}
		}
	}
	heard.mu.Lock()
	defer heard.mu.Unlock()
	for _, complaint := range heard.all {
		t.Errorf("the browser reported: %s", complaint)
	}
}
