package doctor

import (
	"strconv"
	"strings"
	"time"
)

// ptpStatus is what a running ptp4l says of itself.
type ptpStatus struct {
	// state, iface and hardware are those of the port that follows a grandmaster, or else of the first.
	state, iface string
	hardware     bool // timestamps
	led          bool // another clock is the grandmaster
	measured     bool // the offset is current
	offset       time.Duration
}

// ptpQuestions are the arguments for pmc. They only read.
var ptpQuestions = []string{"GET PORT_PROPERTIES_NP", "GET TIME_STATUS_NP"}

func (s ptpStatus) isGrandmaster() bool {
	return !s.led && (s.state == "MASTER" || s.state == "GRAND_MASTER")
}

// parsePTPStatus reads pmc's answers to ptpQuestions. It reports whether both are there.
func parsePTPStatus(text string) (s ptpStatus, complete bool) {
	var chosen, timed bool
	for line := range strings.Lines(text) {
		words := strings.Fields(line)
		if len(words) != 2 {
			continue
		}
		switch key, value := words[0], words[1]; {
		case key == "portState":
			if chosen = s.state == "" || value == "SLAVE"; chosen {
				s.state = value
			}
		case key == "timestamping" && chosen:
			s.hardware = value != "SOFTWARE"
		case key == "interface" && chosen:
			s.iface = value
		case key == "master_offset":
			ns, err := strconv.ParseInt(value, 10, 64)
			s.offset = time.Duration(ns)
			timed = err == nil
		case key == "ingress_time": // of the last Sync; it is reset when the grandmaster is lost
			s.measured = value != "0"
		case key == "gmPresent":
			s.led = value == "true"
		}
	}
	return s, timed && s.state != ""
}
