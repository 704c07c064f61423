package diagram

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/protospec"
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
	deadline, origin := max(0, protospec.OwnDeadline(t)), "the sensors' scheduled send"
	if t.After != "" {
		origin = "its input is sent, " + millis(protospec.Lead(t)) + " into its chain"
	}
	x := newAxis(ms(first), timeAxisEnd(last, deadline), plotWidth, 10)
	bottom := float64(len(t.Rounds)+1)*barPitch + 2
	x.drawHorizontal(s, bottom, "ms after "+origin)
	entries := []legendEntry{boxEntry("send", solidBar), boxEntry("receive window", hollowBar)}
	row := func(i int, name string, span plan.Span, style canvas.Style) {
		drawRowName(s, plainFont, rowCentreY(i), name)
		x.drawBar(s, style, rowCentreY(i), barHeight+2, span.From, span.To)
		s.Label(secondaryFont, pt(plotWidth+10, rowCentreY(i)), canvas.Left,
			shortMillis(span.From)+" to "+millis(span.To))
	}
	executeRow := 0
	for _, r := range t.Rounds {
		if r.Send.From < t.Execute.From {
			executeRow++
		}
	}
	row(executeRow, "execution", t.Execute, executeBar)
	for i, r := range t.Rounds {
		if i >= executeRow {
			i++
		}
		row(i, r.Name, r.Receive, hollowBar)
		if r.Accept != nil {
			stamps := canvas.Style{Fill: white, Stroke: nearBlack, Width: 1}
			x.drawBar(s, stamps, rowCentreY(i), barHeight+2, r.Accept.From, r.Accept.To)
			entries = append(entries, boxEntry("stamps accepted", stamps))
		}
		x.drawBar(s, solidBar, rowCentreY(i), barHeight/2, r.Send.From, r.Send.To)
	}
	x.drawLimits(s, bottom, t.Bound, deadline)
	drawLegend(s, pt(0, bottom+57), plotWidth, append(entries, boxEntry("execution", executeBar))...)
	return s
}

// A coreGroup is one core number on a group of replicas that all run the same tasks on that core.
type coreGroup struct {
	core     int
	replicas []string
	tasks    []int // indexes into the plan's tasks
}

func groupCores(tasks []plan.Task) (groups []coreGroup) {
	var perReplica []coreGroup
	for i, t := range tasks {
		for r, cores := range t.Cores[:min(len(t.Cores), len(t.Replicas))] {
			for _, core := range cores {
				at := slices.IndexFunc(perReplica, func(l coreGroup) bool {
					return l.core == core && l.replicas[0] == t.Replicas[r]
				})
				if at < 0 {
					at = len(perReplica)
					perReplica = append(perReplica, coreGroup{core: core, replicas: []string{t.Replicas[r]}})
				}
				perReplica[at].tasks = append(perReplica[at].tasks, i)
			}
		}
	}
	for _, one := range perReplica {
		at := slices.IndexFunc(groups, func(l coreGroup) bool {
			return l.core == one.core && slices.Equal(l.tasks, one.tasks)
		})
		if at >= 0 {
			groups[at].replicas = append(groups[at].replicas, one.replicas[0])
		} else {
			groups = append(groups, one)
		}
	}
	return groups
}

// CoreSchedule draws the executions on each core over the longest period.
// It returns nil if no task is assigned to a core.
func CoreSchedule(tasks []plan.Task) *canvas.Scene {
	const maxRows, maxCycles = 60, 100
	groups := groupCores(tasks)
	if len(groups) == 0 {
		return nil
	}
	s := &canvas.Scene{Title: "The schedule of the replicas' cores"}
	shortest, longest := tasks[0].Period, tasks[0].Period
	for _, t := range tasks {
		shortest = min(shortest, t.Period)
		longest = max(longest, t.Period)
	}
	rows, shown := 0, 0
	for ; shown < len(groups) && rows < maxRows; shown++ {
		rows += 1 + len(groups[shown].tasks)
	}
	span := min(longest, maxCycles*shortest)
	x, row := newAxis(0, ms(span), plotWidth, 10), 0
	x.drawHorizontal(s, float64(rows)*barPitch+2, "ms after all periods begin together")
	for _, l := range groups[:shown] {
		header := canvas.At(0, float64(row)*barPitch, plotWidth, barPitch-2)
		s.Box(canvas.Style{Fill: offWhite, Stroke: lightGrey, Width: 1}, header, 0)
		s.Label(boldFont, pt(6, rowCentreY(row)-1), canvas.Left,
			boldFont.Fit(fmt.Sprintf("Core %d of %s", l.core, strings.Join(l.replicas, ", ")), plotWidth-12))
		for row++; len(l.tasks) > 0; row, l.tasks = row+1, l.tasks[1:] {
			t := &tasks[l.tasks[0]]
			drawRowName(s, plainFont, rowCentreY(row), t.Name)
			length := t.Execute.To - t.Execute.From
			s.Label(secondaryFont, pt(plotWidth+10, rowCentreY(row)), canvas.Left,
				shortMillis(length)+" of "+millis(t.Period))
			for from := (t.Offset+t.Execute.From)%t.Period - t.Period; from < span; from += t.Period {
				if from+length > 0 {
					x.drawBar(s, executeBar, rowCentreY(row), barHeight, max(0, from), min(span, from+length))
				}
			}
		}
	}
	if shown < len(groups) {
		s.Label(secondaryFont, pt(0, float64(rows)*barPitch+57), canvas.Left,
			fmt.Sprintf("Not drawn: %d more of %d.", len(groups)-shown, len(groups)))
	}
	return s
}
