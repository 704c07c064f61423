package topology

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Assumptions holds the designer's assumptions about the parts, and the reliability target
// for the whole. They do not affect the plan. The zero value is the default.
type Assumptions struct {
	Asynchronous    bool
	NodeFaults      []Fault // what the protocol must withstand; nil stands for Byzantine
	FrameLoss       float64 // probability per frame and cable
	FrameCorruption float64 // probability, per frame and cable, of a change that Ethernet's checksum misses
	Signatures      bool
	Target          float64 // maximum probability that a task fails in an hour; 0 asks for perfect guarantees
}

// Fault is a way in which a part fails.
type Fault string

// The faults. Any part may crash. Omission applies to switches and links, and the others to nodes.
const (
	Crash      Fault = "crash"      // it stops permanently
	Corruption Fault = "corruption" // one computation gives a random result
	Timing     Fault = "timing"     // it sends the right values at the wrong times
	Byzantine  Fault = "byzantine"  // it does anything
	Omission   Fault = "omission"   // it drops arbitrary frames
)

var (
	nodeFaults    = []Fault{Crash, Corruption, Timing, Byzantine}
	networkFaults = []Fault{Crash, Omission}
)

const perfect = "perfect"

func readAssumptions(f field) Assumptions {
	o := f.object("synchronous", "node_faults", "frame_loss", "frame_corruption", "signatures", "target")
	return Assumptions{
		Asynchronous:    !parseScalar(o.get("synchronous"), true, "true or false", parseBool),
		NodeFaults:      readNodeFaults(o.get("node_faults")),
		FrameLoss:       parseScalar(o.get("frame_loss"), 0, "a chance such as 1e-9", parseProbability),
		FrameCorruption: parseScalar(o.get("frame_corruption"), 0, "a chance such as 1e-15", parseProbability),
		Signatures:      parseScalar(o.get("signatures"), false, "true or false", parseBool),
		Target: parseScalar(o.get("target"), 0, "a chance such as 1e-9, or perfect", func(
			text string,
		) (float64, error) {
			if strings.EqualFold(text, perfect) {
				return 0, nil
			}
			return parseProbability(strings.TrimSuffix(text, "/h"))
		}),
	}
}

func readNodeFaults(f field) []Fault {
	faults := readList(f, "a list such as [crash, timing]", func(item field) Fault {
		return parseScalar(item, Crash, "a kind of fault", func(text string) (Fault, error) {
			return oneOf("fault of a node", text, nodeFaults)
		})
	})
	if len(faults) == 0 && f.Value != nil && !f.r.rejected[f.path] {
		f.reject("node_faults is empty; list at least crash, or set tolerate.nodes to 0")
	}
	if slices.Equal(faults, []Fault{Byzantine}) {
		return nil
	}
	return faults
}

func parseProbability(text string) (float64, error) {
	x, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(x) {
		return 0, fmt.Errorf("%q is not a number; write it as 1e-9 or 0.001", text)
	}
	return x, nil
}

func (c *checker) checkProbability(at path, p float64) {
	checkRange(c, at, p, 0, 1, func(x float64) string { return fmt.Sprint(x) })
}

func (c *checker) checkAssumptions() {
	for i, fault := range c.Assume.NodeFaults {
		checkOneOf(c, path("/assume/node_faults").index(i), fault, nodeFaults)
	}
	c.checkProbability("/assume/frame_loss", c.Assume.FrameLoss)
	c.checkProbability("/assume/frame_corruption", c.Assume.FrameCorruption)
	c.checkProbability("/assume/target", c.Assume.Target)
}

func assumptionsJSON(a Assumptions) any {
	return orderedObject{
		{"synchronous", optional(false, a.Asynchronous)},
		{"node_faults", optional(a.NodeFaults, a.NodeFaults != nil)},
		{"frame_loss", optional(a.FrameLoss, a.FrameLoss != 0)},
		{"frame_corruption", optional(a.FrameCorruption, a.FrameCorruption != 0)},
		{"signatures", optional(true, a.Signatures)},
		{"target", optional(a.Target, a.Target != 0)},
	}.nilIfEmpty()
}
