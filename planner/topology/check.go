package topology

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/internal/input/units"
)

// checker judges what a topology means, wherever it came from.
type checker struct {
	*Topology
	report    func(at path, text string)
	hints     int
	positions *names
	nodes     *names
	linked    map[[2]string]bool // both ways round
	home      map[string]string  // each node's position
}

// Check judges a topology that a program made or changed, as [Parse] judges a file.
// It fills in no default, so a new [Link] needs its own Delay and Rate, and a change to
// the network's does not reach the links. The error has one line for each mistake.
func (t *Topology) Check() error {
	var mistakes []error
	t.check(func(at path, text string) { mistakes = append(mistakes, fmt.Errorf("%s: %s: %s", t.Name, at, text)) })
	return errors.Join(mistakes...)
}

func (t *Topology) check(report func(at path, text string)) {
	c := &checker{Topology: t, report: report, positions: newNames("switch"), nodes: newNames("node")}
	c.linked = map[[2]string]bool{}
	c.home = map[string]string{}
	c.name("/name", "topology", t.Name, `/\`, "the plan's file is called after it")
	c.number("/tolerate/nodes", t.Tolerate.Nodes, 0, maxFaultyNodes)
	c.number("/tolerate/switches", t.Tolerate.Switches, 0, maxFaultySwitches)
	c.duration("/schedule/slot", t.Schedule.Slot, 0, maxDelay)
	c.number("/schedule/cores", t.Schedule.Cores, 1, maxCores)
	c.duration("/schedule/signature_time", t.Schedule.SignatureTime, 0, maxDelay)
	c.network()
	c.traffic()
	c.managers()
	c.jobs()
	c.pace()
	c.prices()
	c.assumptions()
	c.failureRates()
}

func (c *checker) fail(at path, format string, args ...any) {
	c.report(at, fmt.Sprintf(format, args...))
}

func inRange[T cmp.Ordered](c *checker, at path, v, least, most T, show func(T) string) bool {
	ok := least <= v && v <= most
	if !ok {
		c.fail(at, "%s is %s; it must be from %s to %s", at[len(at.parent())+1:], show(v), show(least), show(most))
	}
	return ok
}

// among is for a program's edits: a file's reader has already refused other words.
func among[S ~string](c *checker, at path, v S, known []S) {
	if !slices.Contains(known, v) {
		c.fail(at, "%q is none of %q", v, known)
	}
}

func (c *checker) number(at path, n, least, most int) { inRange(c, at, n, least, most, strconv.Itoa) }

func (c *checker) rate(at path, r int64) { inRange(c, at, r, minRate, maxRate, units.Rate) }

func (c *checker) duration(at path, d, least, most time.Duration) bool {
	return inRange(c, at, d, least, most, units.Duration)
}

func (c *checker) atMost(at path, what string, n, most int) {
	if n > most {
		c.fail(at, "there are %d %s; the limit is %d", n, what, most)
	}
}

func (c *checker) name(at path, what, name, reserved, why string) {
	switch i := strings.IndexAny(name, reserved); {
	case strings.TrimSpace(name) == "":
		c.fail(at, "this %s has a blank name; give it one", what)
	case len(name) > maxNameBytes:
		c.fail(at, "this %s's name has %d bytes; shorten it to %d", what, len(name), maxNameBytes)
	case strings.ContainsFunc(name, unicode.IsControl):
		c.fail(at, "the %s name %q has a control character; remove it", what, name)
	case i >= 0:
		c.fail(at, "the %s name %q has %q; leave that out, as %s", what, name, name[i:i+1], why)
	}
}

// names is the declared names of one kind of thing.
type names struct {
	what  string
	all   []string
	index map[string]int
}

func newNames(what string) *names { return &names{what: what, index: map[string]int{}} }

func (n *names) has(name string) bool {
	_, ok := n.index[name]
	return ok
}

func (c *checker) declare(at path, in *names, name, reserved string) {
	c.name(at, in.what, name, reserved, "@, + and : build the names of switches, cables and faults")
	if in.has(name) {
		c.fail(at, "there is already a %s named %q; remove or rename one", in.what, name)
	} else if name != "" {
		in.index[name] = len(in.all)
		in.all = append(in.all, name)
	}
}

// known reports whether a name is declared. Where none is, that is the one mistake.
func (c *checker) known(at path, in *names, name string) bool {
	if in.has(name) || len(in.all) == 0 {
		return len(in.all) > 0
	}
	hint := ""
	switch {
	case in == c.nodes && c.positions.has(name):
		hint = "; that is a switch, so name a node on it"
	case in == c.positions && c.nodes.has(name):
		hint = "; that is a node"
	case name != "" && c.hints < textfile.MaxMistakes: // a hint reads every name
		c.hints++
		hint = suggest.Hint(name, in.all)
	}
	c.fail(at, "no %s is named %.128q%s", in.what, name, cmp.Or(hint, "; declare it, or correct the name"))
	return false
}

// distinct checks a list of declared names, none of which may be in seen, and adds them to it.
func (c *checker) distinct(at path, in *names, list []string, seen map[string]bool, where string) {
	for i, name := range list {
		if c.known(at.index(i), in, name) && seen[name] {
			c.fail(at.index(i), "%q is listed twice %s; list it once", name, where)
		}
		seen[name] = true
	}
}

// count writes "1 plane" or "2 planes".
func count(n int, noun string) string {
	switch {
	case n == 1:
	case strings.HasSuffix(noun, "ch"):
		noun += "es"
	default:
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}
