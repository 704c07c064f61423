package diagram

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/results/diagram/canvas"
	"github.com/xtplan/xtplan/planner/plan"
)

// Timeline draws one cycle of a task: its rounds, its execution, its bound and its deadline.
func Timeline(t *plan.Task) *canvas.Scene {
	s := &canvas.Scene{Title: "One cycle of " + t.Name}
	first := min(0, t.Execute.From)
	last := max(t.Bound, t.Execute.To)
	for _, r := range t.Rounds {
		first = min(first, r.Receive.From)
		last = max(last, r.Receive.To)
	}
	x := newScale(ms(first), reach(last, t.Deadline), plotWidth, 10)
	bottom := float64(len(t.Rounds)+1)*barPitch + 2
	x.across(s, bottom, "ms after the sensors' scheduled send")
	keys := []key{swatch("send", solidBar), swatch("receive window", hollowBar)}
	row := func(i int, name string, span plan.Span, style canvas.Style) {
		rowName(s, plainFont, rowMiddle(i), name)
		x.bar(s, style, rowMiddle(i), barHeight+2, span.From, span.To)
		s.Write(quietFont, pt(plotWidth+10, rowMiddle(i)), canvas.Left, shortMillis(span.From)+" to "+millis(span.To))
	}
	execute := 0
	for _, r := range t.Rounds {
		if r.Send.From < t.Execute.From {
			execute++
		}
	}
	row(execute, "execution", t.Execute, executeBar)
	for i, r := range t.Rounds {
		if i >= execute {
			i++
		}
		row(i, r.Name, r.Receive, hollowBar)
		if r.Accept != nil {
			stamps := canvas.Style{Fill: white, Stroke: ink, Width: 1}
			x.bar(s, stamps, rowMiddle(i), barHeight+2, r.Accept.From, r.Accept.To)
			keys = append(keys, swatch("stamps accepted", stamps))
		}
		x.bar(s, solidBar, rowMiddle(i), barHeight/2, r.Send.From, r.Send.To)
	}
	x.limits(s, bottom, t.Bound, t.Deadline)
	legend(s, pt(0, bottom+57), plotWidth, append(keys, swatch("execution", executeBar))...)
	return s
}

// A lane is one core of the replicas that run the same tasks on it.
type lane struct {
	core     int
	replicas []string
	tasks    []int
}

func lanesOf(tasks []plan.Task) (lanes []lane) {
	var single []lane
	for i, t := range tasks {
		for r, cores := range t.Cores[:min(len(t.Cores), len(t.Replicas))] {
			for _, core := range cores {
				at := slices.IndexFunc(single, func(l lane) bool {
					return l.core == core && l.replicas[0] == t.Replicas[r]
				})
				if at < 0 {
					at = len(single)
					single = append(single, lane{core: core, replicas: []string{t.Replicas[r]}})
				}
				single[at].tasks = append(single[at].tasks, i)
			}
		}
	}
	for _, one := range single {
		at := slices.IndexFunc(lanes, func(l lane) bool {
			return l.core == one.core && slices.Equal(l.tasks, one.tasks)
		})
		if at >= 0 {
			lanes[at].replicas = append(lanes[at].replicas, one.replicas[0])
		} else {
			lanes = append(lanes, one)
		}
	}
	return lanes
}

// Cores draws the executions on each core, over the longest period. It gives
// nil if no task has a core.
func Cores(tasks []plan.Task) *canvas.Scene {
	const mostRows, mostCycles = 60, 100
	lanes := lanesOf(tasks)
	if len(lanes) == 0 {
		return nil
	}
	s := &canvas.Scene{Title: "The schedule of the replicas' cores"}
	shortest, longest := tasks[0].Period, tasks[0].Period
	for _, t := range tasks {
		shortest = min(shortest, t.Period)
		longest = max(longest, t.Period)
	}
	rows, shown := 0, 0
	for ; shown < len(lanes) && rows < mostRows; shown++ {
		rows += 1 + len(lanes[shown].tasks)
	}
	span := min(longest, mostCycles*shortest)
	x, row := newScale(0, ms(span), plotWidth, 10), 0
	x.across(s, float64(rows)*barPitch+2, "ms after all periods begin together")
	for _, l := range lanes[:shown] {
		s.Box(canvas.Style{
			Fill: paper, Stroke: mist, Width: 1,
		}, canvas.At(0, float64(row)*barPitch, plotWidth, barPitch-2), 0)
		s.Write(strongFont, pt(6, rowMiddle(row)-1), canvas.Left,
			strongFont.Fit(fmt.Sprintf("Core %d of %s", l.core, strings.Join(l.replicas, ", ")), plotWidth-12))
		for row++; len(l.tasks) > 0; row, l.tasks = row+1, l.tasks[1:] {
			t := &tasks[l.tasks[0]]
			rowName(s, plainFont, rowMiddle(row), t.Name)
			length := t.Execute.To - t.Execute.From
			s.Write(quietFont, pt(plotWidth+10, rowMiddle(row)), canvas.Left,
				shortMillis(length)+" of "+millis(t.Period))
			for from := (t.Offset+t.Execute.From)%t.Period - t.Period; from < span; from += t.Period {
				if from+length > 0 {
					x.bar(s, executeBar, rowMiddle(row), barHeight, max(0, from), min(span, from+length))
				}
			}
		}
	}
	if shown < len(lanes) {
		s.Write(quietFont, pt(0, float64(rows)*barPitch+57), canvas.Left,
			fmt.Sprintf("Not drawn: %d more of %d.", len(lanes)-shown, len(lanes)))
	}
	return s
}
