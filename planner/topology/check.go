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

// checker validates a Topology, whether it was read from a file or built by a program.
type checker struct {
	*Topology
	report    func(at path, text string)
	hints     int // number of spelling suggestions so far
	positions *nameSet
	nodes     *nameSet
	linked    map[[2]string]PlaneSet // the planes on which two positions are linked, in both orders
	placed    map[string]*Node       // the nodes whose place has no mistake
	alike     bool                   // all planes are alike
	hasChains bool                   // some task follows another
}

// Check validates a topology that a program made or changed, as [Parse] validates a file.
// It fills in no defaults, so a new [Link] needs its own Delay and Rate, and changing the
// network's delay or rate does not change the links. The error has one line for each mistake.
func (t *Topology) Check() error {
	var mistakes []error
	t.check(func(at path, text string) { mistakes = append(mistakes, fmt.Errorf("%s: %s: %s", t.Name, at, text)) })
	return errors.Join(mistakes...)
}

func (t *Topology) check(report func(at path, text string)) {
	c := &checker{Topology: t, report: report, positions: newNameSet("switch"), nodes: newNameSet("node")}
	c.linked = map[[2]string]PlaneSet{}
	c.placed = map[string]*Node{}
	c.alike = t.PlanesAreAlike()
	c.checkName("/name", "topology", t.Name, `/\`, "the plan's file is called after it")
	c.checkNumber("/tolerate/nodes", t.Tolerate.Nodes, 0, maxFaultyNodes)
	c.checkNumber("/tolerate/switches", t.Tolerate.Switches, 0, maxFaultySwitches)
	c.checkDuration("/schedule/slot", t.Schedule.Slot, 0, maxDelay)
	c.checkNumber("/schedule/cores", t.Schedule.Cores, 1, maxCores)
	c.checkDuration("/schedule/signature_time", t.Schedule.SignatureTime, 0, maxDelay)
	c.checkNetwork()
	c.checkTraffic()
	c.checkManagers()
	c.checkJobs()
	c.checkPeriodRatios()
	c.checkPrices()
	c.checkAssumptions()
	c.checkFailureRates()
}

func (c *checker) fail(at path, format string, args ...any) {
	c.report(at, fmt.Sprintf(format, args...))
}

func checkRange[T cmp.Ordered](c *checker, at path, v, least, most T, show func(T) string) bool {
	ok := least <= v && v <= most
	if !ok {
		c.fail(at, "%s is %s; it must be from %s to %s", at[len(at.parent())+1:], show(v), show(least), show(most))
	}
	return ok
}

// checkOneOf matters only for topologies edited by a program: the reader already rejects other values.
func checkOneOf[S ~string](c *checker, at path, v S, known []S) {
	if !slices.Contains(known, v) {
		c.fail(at, "%q is none of %q", v, known)
	}
}

func (c *checker) checkNumber(at path, n, least, most int) {
	checkRange(c, at, n, least, most, strconv.Itoa)
}

func (c *checker) checkRate(at path, r int64) { checkRange(c, at, r, minRate, maxRate, units.Rate) }

func (c *checker) checkDuration(at path, d, least, most time.Duration) bool {
	return checkRange(c, at, d, least, most, units.Duration)
}

func (c *checker) checkAtMost(at path, what string, n, most int) {
	if n > most {
		c.fail(at, "there are %d %s; the limit is %d", n, what, most)
	}
}

func (c *checker) checkName(at path, what, name, reserved, why string) {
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

// nameSet holds the declared names of one kind of thing, such as switches.
type nameSet struct {
	what  string
	all   []string
	index map[string]int
}

func newNameSet(what string) *nameSet { return &nameSet{what: what, index: map[string]int{}} }

func (n *nameSet) has(name string) bool {
	_, ok := n.index[name]
	return ok
}

func (c *checker) declare(at path, in *nameSet, name, reserved string) {
	c.checkName(at, in.what, name, reserved, "@, + and : build the names of switches, cables and faults")
	if in.has(name) {
		c.fail(at, "there is already a %s named %q; remove or rename one", in.what, name)
	} else if name != "" {
		in.index[name] = len(in.all)
		in.all = append(in.all, name)
	}
}

// checkDeclared reports whether a name is declared, and records a mistake if it is not. If no
// name of that kind is declared, it records nothing, because that has been reported already.
func (c *checker) checkDeclared(at path, in *nameSet, name string) bool {
	if in.has(name) || len(in.all) == 0 {
		return len(in.all) > 0
	}
	hint := ""
	switch {
	case in == c.nodes && c.positions.has(name):
		hint = "; that is a switch, so name a node on it"
	case in == c.positions && c.nodes.has(name):
		hint = "; that is a node"
	case name != "" && c.hints < textfile.MaxMistakes: // each hint scans all names
		c.hints++
		hint = suggest.Hint(name, in.all)
	}
	c.fail(at, "no %s is named %.128q%s", in.what, name, cmp.Or(hint, "; declare it, or correct the name"))
	return false
}

// checkDistinct checks that each name in list is declared and is not in seen, and adds it to seen.
func (c *checker) checkDistinct(at path, in *nameSet, list []string, seen map[string]bool, where string) {
	for i, name := range list {
		if c.checkDeclared(at.index(i), in, name) && seen[name] {
			c.fail(at.index(i), "%q is listed twice %s; list it once", name, where)
		}
		seen[name] = true
	}
}

// plural returns "1 plane" or "2 planes".
func plural(n int, noun string) string {
	switch {
	case n == 1:
	case strings.HasSuffix(noun, "ch"):
		noun += "es"
	default:
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}
