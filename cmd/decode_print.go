package cmd

import (
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/xtplan/xtplan/internal/ops/capture"
)

type decodeSummary struct {
	Links    []capture.Link `json:"links"`
	Total    int64          `json:"total"`
	NotVL    int64          `json:"not_vl"`
	Missed   uint64         `json:"missed"`
	Complete bool           `json:"complete"`
}

// framePrinter prints frames in one output format. It writes to a buffered writer, whose
// error the caller checks.
type framePrinter interface {
	frame(*capture.Row)
	end(decodeSummary)
}

func (f *decodeFlags) printer(w io.Writer) framePrinter {
	switch {
	case f.asJSON:
		fmt.Fprint(w, `{"frames": [`)
		return &jsonFrames{w: w}
	case f.asCSV:
		p := csvFrames{csv.NewWriter(w), f.summary}
		if !f.summary {
			p.line(strings.Fields("time_ns interface outbound length content vl plane sequence stamp_ns cycle round " +
				"fragment number verdict task flow sender kind pipe bank")...)
		}
		return p
	}
	return &textFrames{w: w, hasPlan: f.plan != ""}
}

func intText[T ~int | ~int64 | ~uint8 | ~uint16 | ~uint32](n *T) string {
	if n == nil {
		return ""
	}
	return strconv.FormatInt(int64(*n), 10)
}

type jsonFrames struct {
	w         io.Writer
	separator string
}

func (p *jsonFrames) frame(row *capture.Row) {
	text, _ := json.Marshal(row) // cannot fail: a row has only strings and numbers
	fmt.Fprintf(p.w, "%s\n  %s", p.separator, text)
	p.separator = ","
}

func (p *jsonFrames) end(s decodeSummary) {
	text, _ := json.MarshalIndent(s, "", "  ")
	fmt.Fprintf(p.w, "\n], \"summary\": %s}\n", text)
}

type csvFrames struct {
	w       *csv.Writer
	summary bool
}

func (p csvFrames) line(cells ...string) { _ = p.w.Write(cells) }

func (p csvFrames) frame(r *capture.Row) {
	p.line(intText(r.Time), r.Interface, strconv.FormatBool(r.Outbound), strconv.Itoa(r.Length), r.Content,
		intText(r.VL), r.Plane, intText(r.Sequence),
		intText(r.Stamp), intText(r.Cycle), intText(r.Round), intText(r.Fragment), intText(r.Number), r.Verdict,
		r.Task, r.Flow, r.Sender, string(r.Kind), r.Pipe, bankText(r.Channel))
}

func (p csvFrames) end(s decodeSummary) {
	if p.summary {
		p.line(strings.Fields("vl planes frames bytes dropped span_ns task flow sender kind pipe bank")...)
		for _, l := range s.Links {
			p.line(intText(&l.VL), strings.Join(l.Planes, " "), intText(&l.Frames), intText(&l.Bytes),
				intText(&l.Dropped), intText(&l.Span), l.Task, l.Flow, l.Sender, string(l.Kind), l.Pipe,
				bankText(l.Channel))
		}
	}
	p.w.Flush()
}

// textFrames prints fixed-width columns, so that each frame can be printed as soon as it is read.
type textFrames struct {
	w                      io.Writer
	hasPlan, printedHeader bool
}

func (p *textFrames) line(channel string, cells ...string) {
	var line strings.Builder
	for i, width := range []int{27, 12, 3, 5, 5, 5, 3, 20, 10, 5, 4, 10} {
		fmt.Fprintf(&line, "%-*s ", width, cmp.Or(cells[i], "-"))
	}
	if p.hasPlan {
		line.WriteString(channel)
	}
	fmt.Fprintln(p.w, strings.TrimRight(line.String(), " "))
}

func (p *textFrames) frame(r *capture.Row) {
	if !p.printedHeader {
		p.printedHeader = true
		p.line("channel", "time", "interface", "dir", "bytes", "vl", "plane", "seq", "stamp", "cycle", "round",
			"frag", "verdict")
	}
	at, stamp, direction := "", "", "in"
	if r.Time != nil {
		at = time.Unix(0, *r.Time).UTC().Format("2006-01-02T15:04:05.000000Z")
	}
	if r.Stamp != nil && *r.Stamp != 0 {
		stamp = fmt.Sprintf("%d.%09d", uint64(*r.Stamp)/1e9, uint64(*r.Stamp)%1e9)
	}
	if r.Outbound {
		direction = "out"
	}
	cycle := cmp.Or(intText(r.Cycle), intText(r.Number))
	p.line(describeChannel(r.Channel), at, r.Interface, direction, strconv.Itoa(r.Length), intText(r.VL), r.Plane,
		intText(r.Sequence), stamp, cycle, intText(r.Round), intText(r.Fragment), r.Verdict)
}

func describeChannel(c capture.Channel) string {
	if c.Sender == "" {
		return "not in the plan"
	}
	if c.Bank > 0 {
		return c.Name() + ", bank " + bankText(c)
	}
	return c.Name()
}

func bankText(c capture.Channel) string {
	if c.Bank == 0 {
		return ""
	}
	return strconv.Itoa(c.Bank)
}

func (p *textFrames) end(s decodeSummary) {
	if p.printedHeader {
		fmt.Fprintln(p.w)
	}
	table := tabwriter.NewWriter(p.w, 0, 0, 2, ' ', 0)
	line := func(cells, channel string) {
		if p.hasPlan {
			cells += "\t" + channel
		}
		fmt.Fprintln(table, cells)
	}
	line("vl\tplanes\tframes\tbytes\tdropped\tspan", "channel")
	for _, l := range s.Links {
		planes := cmp.Or(strings.Join(l.Planes, ","), "-")
		seconds := time.Duration(l.Span).Seconds()
		cells := fmt.Sprintf("%d\t%s\t%d\t%d\t%d\t%.3fs", l.VL, planes, l.Frames, l.Bytes, l.Dropped, seconds)
		line(cells, describeChannel(l.Channel))
	}
	_ = table.Flush()
	fmt.Fprintf(p.w, "\nframes: %d, of which not on a virtual link: %d\n", s.Total, s.NotVL)
}
