package main

import (
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/dustin/go-humanize/english"

	"github.com/gpstream/gpstream/internal/cli"
	"github.com/gpstream/gpstream/internal/core/model"
)

// summarise tells a person what was trained, how well it does, and what to watch.
func summarise(w io.Writer, h *model.Head) {
	line := func(label, format string, args ...any) {
		fmt.Fprintf(w, "%-10s %s\n", label, cli.Printable(fmt.Sprintf(format, args...)))
	}
	s := h.Summary
	target := h.Schema.Target.Name
	if h.Classifier != nil {
		target += fmt.Sprintf(" (%d classes, %s)", h.Outputs(), h.Classifier.Kind)
	}
	line("Data", "%s, %s, target %s", english.Plural(h.TableRows(), "row", ""), english.Plural(len(h.Schema.Inputs), "input", ""), target)
	unit := "row"
	each := h.Rows() / len(h.Cells)
	switch {
	case h.Summarises():
		unit, each = "inducing input", 0
		for _, c := range h.Cells {
			each += c.Inducing
		}
		each /= len(h.Cells)
	case s.TableRows > h.Rows():
		unit = "distinct row"
	}
	line("Committee", "%s of about %s in %s, rule %s", english.Plural(h.CellCount(), "cell", ""),
		english.Plural(each, unit, ""), english.Plural(h.ShardCount(), "shard", ""), h.Rule.Rule)
	if h.History.Summed > 0 {
		line("Sample", "%s are kept for training again; the others are in the experts' sums alone", english.Plural(h.KeptRows(), "row", ""))
	}
	if members := h.Members(); len(members) > 1 {
		line("Members", "%s", h.DescribePooling())
		for k, m := range members {
			line("", "%2.0f%%: %s", 100*h.UsualShare(k), m.Head.DescribeMember())
		}
	}
	if based := h.Based(); based != nil {
		line("Base", "%s", based.DescribeBase())
	}
	if uneven := h.DescribeUnevenness(); uneven != "" {
		line("Noise", "%s", uneven)
	}
	line("Learnt", "%s", h.DescribeMap())
	if target := h.DescribeTarget(); target != "" {
		line("Target", "%s", target)
	}
	if h.Classifier != nil || h.Transformed() {
		line("Kernel", "%s", h.Params.Kernel)
	} else {
		line("Kernel", "%s, noise sd %.3g", h.Params.Kernel, math.Sqrt(h.Noise())*h.Unit())
	}
	if s.HeldBack == 0 {
		line("Held back", "no rows; score the model on another table with gpstream eval")
	} else {
		line("Held back", "%s: %s", heldBackRows(h), describeScores(h, s.Scores))
	}
	if repeats := s.TableRows - h.Rows(); s.Known.HeldBack > 0 && 20*repeats >= s.TableRows { // fewer say nothing of new rows
		line("Repeats", "%s at inputs that other rows have: %s", english.Plural(s.Known.HeldBack, "row", ""), describeScores(h, s.Known))
	}

	const most = 6
	var inputs []string
	for _, r := range h.Relevances() {
		if len(inputs) < most && r.Share >= 0.005 {
			inputs = append(inputs, fmt.Sprintf("%s %.0f%%", h.Schema.Inputs[r.Column].Name, 100*r.Share))
		}
	}
	if len(inputs) > 0 {
		line("Relevance", "%s", strings.Join(inputs, ", "))
	}
	for _, warning := range s.Warnings {
		line("Warning", "%s", cli.WarningWithRemedy(warning))
	}
}

func describeScores(h *model.Head, s model.Scores) string {
	if h.Classifier != nil {
		return fmt.Sprintf("accuracy %.3f, NLPD %.3f", s.Accuracy, s.NLPD)
	}
	return fmt.Sprintf("RMSE %.4g (the target's sd is %.4g); %.1f%% within their 95%% interval", s.RMSE, h.Scaling.TargetScale, 100*s.Coverage)
}

func heldBackRows(h *model.Head) string {
	rows := english.Plural(h.Summary.HeldBack, "row", "")
	switch {
	case h.History.Unscored > 0:
		return fmt.Sprintf("%s, before the latest %d came", rows, h.History.Unscored)
	case h.History.Fresh > 0 && !h.Summarises():
		return rows + " of the new ones"
	case h.Summary.HeldBackBy == model.LatestRows:
		return rows + " of the latest"
	case h.Summary.HeldBackBy == model.WholeGroups:
		return rows + " in whole groups"
	case 4*h.Summary.HeldBack > h.TableRows():
		return rows + ", a part at a time"
	}
	return rows
}
