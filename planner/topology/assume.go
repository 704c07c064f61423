package topology

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Assumptions is what the designer believes of the parts, and asks of the whole.
// It changes no plan. The zero value has the defaults.
type Assumptions struct {
	Asynchronous    bool
	NodeFaults      []Fault // what the protocol must withstand; nil stands for Byzantine
	FrameLoss       float64 // chance for each frame on each cable
	FrameCorruption float64 // the same, of a change that Ethernet's checksum misses
	Signatures      bool
	Target          float64 // greatest chance that a task fails in an hour; 0 asks for perfect guarantees
}

// Fault is a way in which a part fails.
type Fault string

// The faults. Any part may crash; omission is of switches and links, and the rest of nodes.
const (
	Crash      Fault = "crash"      // it stops for good
	Corruption Fault = "corruption" // one computation gives a random result
	Timing     Fault = "timing"     // it sends the right values at the wrong times
	Byzantine  Fault = "byzantine"  // it does anything
	Omission   Fault = "omission"   // it drops whichever frames it likes
)

var (
	nodeFaults    = []Fault{Crash, Corruption, Timing, Byzantine}
	networkFaults = []Fault{Crash, Omission}
)

const perfect = "perfect"

func readAssumptions(f field) Assumptions {
	o := f.object("synchronous", "node_faults", "frame_loss", "frame_corruption", "signatures", "target")
	return Assumptions{
		Asynchronous:    !parsed(o.get("synchronous"), true, "true or false", parseYes),
		NodeFaults:      readNodeFaults(o.get("node_faults")),
		FrameLoss:       parsed(o.get("frame_loss"), 0, "a chance such as 1e-9", parseChance),
		FrameCorruption: parsed(o.get("frame_corruption"), 0, "a chance such as 1e-15", parseChance),
		Signatures:      parsed(o.get("signatures"), false, "true or false", parseYes),
		Target: parsed(o.get("target"), 0, "a chance such as 1e-9, or perfect", func(text string) (float64, error) {
			if strings.EqualFold(text, perfect) {
				return 0, nil
			}
			return parseChance(strings.TrimSuffix(text, "/h"))
		}),
	}
}

func readNodeFaults(f field) []Fault {
	faults := each(f, "a list such as [crash, timing]", func(item field) Fault {
		return parsed(item, Crash, "a kind of fault", func(text string) (Fault, error) {
			return oneOf("fault of a node", text, nodeFaults)
		})
	})
	if len(faults) == 0 && f.Value != nil && !f.r.unread[f.path] {
		f.refuse("node_faults is empty; list at least crash, or set tolerate.nodes to 0")
	}
	if slices.Equal(faults, []Fault{Byzantine}) {
		return nil
	}
	return faults
}

func parseChance(text string) (float64, error) {
	x, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(x) {
		return 0, fmt.Errorf("%q is not a number; write it as 1e-9 or 0.001", text)
	}
	return x, nil
}

func (c *checker) chance(at path, p float64) {
	inRange(c, at, p, 0, 1, func(x float64) string { return fmt.Sprint(x) })
}

func (c *checker) assumptions() {
	for i, fault := range c.Assume.NodeFaults {
		among(c, path("/assume/node_faults").index(i), fault, nodeFaults)
	}
	c.chance("/assume/frame_loss", c.Assume.FrameLoss)
	c.chance("/assume/frame_corruption", c.Assume.FrameCorruption)
	c.chance("/assume/target", c.Assume.Target)
}

func assumptionsJSON(a Assumptions) any {
	return ordered{
		{"synchronous", extra(false, a.Asynchronous)},
		{"node_faults", extra(a.NodeFaults, a.NodeFaults != nil)},
		{"frame_loss", extra(a.FrameLoss, a.FrameLoss != 0)},
		{"frame_corruption", extra(a.FrameCorruption, a.FrameCorruption != 0)},
		{"signatures", extra(true, a.Signatures)},
		{"target", extra(a.Target, a.Target != 0)},
	}.ifUsed()
}
