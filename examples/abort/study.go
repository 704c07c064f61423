package main

import (
	"bytes"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
	"text/template"
	"time"
)

//go:embed study.yaml.tmpl
var studyTemplate string

// deadline is the loop's period and its deadline in both papers.
const deadline = time.Duration(period * float64(time.Second))

// A design is one topology of the study. Its fields fill in studyTemplate.
type design struct {
	Avionics bool // the papers' delays and slots, instead of windows derived for gigabit switches
	F        int
	Protocol string
	Early    bool
	Period   time.Duration
}

// Redundancy is the number of sensors and of valves.
func (d design) Redundancy() int { return 2*d.F + 1 }

func (d design) network() string {
	if d.Avionics {
		return "avionics"
	}
	return "derived"
}

func (d design) protocol() string {
	if d.Early {
		return d.Protocol + ", early"
	}
	return d.Protocol
}

func (d design) String() string { return fmt.Sprintf("%s, f=%d, %s", d.network(), d.F, d.protocol()) }

func (d design) yaml() ([]byte, error) {
	var text bytes.Buffer
	err := template.Must(template.New("study").Parse(studyTemplate)).Execute(&text, d)
	return text.Bytes(), err
}

// designs lists each protocol on both networks, for each number of tolerated faults.
func designs(tolerated []int) []design {
	var all []design
	for _, avionics := range []bool{false, true} {
		for _, f := range tolerated {
			d := design{Avionics: avionics, F: f, Period: deadline}
			if !avionics {
				all = append(all, design{F: f, Protocol: "crosstalk", Early: true, Period: deadline})
			}
			for _, d.Protocol = range []string{"crosstalk", "igor", "om"} {
				all = append(all, d)
			}
		}
	}
	return all
}

// A cost is a row of 'xtplan compare'.
type cost struct {
	Protocol  string
	Replicas  int
	Processor time.Duration `json:"processor_ns"`
	Fits      bool
	Timing    string
}

func (w workspace) costOf(d design) (cost, error) {
	topologyYAML, err := d.yaml()
	if err != nil {
		return cost{}, err
	}
	var costs []cost
	if err := w.xtplan(topologyYAML, []string{"compare"}, &costs); err != nil {
		return cost{}, err
	}
	i := slices.IndexFunc(costs, func(c cost) bool { return c.Protocol == d.Protocol })
	if i < 0 {
		return cost{}, errors.New("compare has no row for the protocol")
	}
	return costs[i], nil
}

// A trial is one design, planned and flown.
type trial struct {
	design
	fits    bool // it meets the deadline
	cost    cost // of the plan that was flown
	outcome outcome
}

// study flies the designs in the simulator. No fault is injected, as in the CrossTalk paper's section 6.1.
func study(designs []design, seed uint64) ([]trial, error) {
	w, err := newWorkspace()
	if err != nil {
		return nil, err
	}
	defer w.remove()
	var trials []trial
	for _, d := range designs {
		t, err := w.try(d, seed)
		if err != nil {
			return nil, fmt.Errorf("%v: %w", d, err)
		}
		trials = append(trials, t)
	}
	return trials, nil
}

// try plans and flies a design. xtplan does not overlap a task's cycles, so a design that does
// not fit runs with a longer period, while the vehicle still moves 25 ms in each cycle. Its
// commands then arrive as they would if cycles overlapped, like OM's in the IGOR paper.
func (w workspace) try(d design, seed uint64) (t trial, err error) {
	t.design = d
	if t.cost, err = w.costOf(d); err != nil {
		return t, err
	}
	if t.fits = t.cost.Fits; !t.fits {
		d.Period = maxLatency
		if t.cost, err = w.costOf(d); err != nil {
			return t, err
		}
	}
	topologyYAML, err := d.yaml()
	if err != nil {
		return t, err
	}
	t.outcome, err = w.fly(topologyYAML, []string{"sim", "--seed", fmt.Sprint(seed)})
	return t, err
}

func millis(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

// printTrials prints a row for each trial, and a note for each that had bad cycles.
func printTrials(out io.Writer, trials []trial) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "NETWORK\tF\tPROTOCOL\tREPLICAS\tLATENCY\tBOUND\tFITS\tTIMING\tPROCESSOR\tWORST ERROR\tRMS ERROR")
	for _, t := range trials {
		o, latency := t.outcome, "-"
		if o.Latency.P50 > 0 { // some output arrived
			latency = fmt.Sprintf("%.2fms", millis(o.Latency.P50))
		}
		fmt.Fprintf(w, "%s\t%d\t%s\t%d\t%s\t%.2fms\t%t\t%s\t%.2fms\t%.3f°\t%.3f°\n",
			t.network(), t.F, t.protocol(), t.cost.Replicas, latency, millis(o.Bound), t.fits,
			t.cost.Timing, millis(t.cost.Processor), o.errorDegrees.worst(), o.errorDegrees.rms())
	}
	fmt.Fprintln(w, "\nLATENCY is the median in the simulator. BOUND holds where TIMING is proved.")
	fmt.Fprintln(w, "PROCESSOR is the planned time per replica and cycle.")
	fmt.Fprintf(w, "A design that does not fit in %v is planned with a period of %v, and flown as if its cycles\n",
		deadline, maxLatency)
	fmt.Fprintln(w, "overlapped at no cost. xtplan cannot run it that way.")
	for _, t := range trials {
		if o := t.outcome; o.Disagreements+o.Wrong+o.Missed+o.Late > 0 {
			fmt.Fprintf(w, "%v: %d disagreements, %d wrong outputs, %d missed outputs and %d late cycles of %d.\n",
				t.design, o.Disagreements, o.Wrong, o.Missed, o.Late, cycles)
		}
	}
	return w.Flush()
}
