package importer_test

import (
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/planning/importer"
	"github.com/xtplan/xtplan/internal/planning/planner"
)

const afdx = `<?xml version="1.0" encoding="UTF-8"?>
<elements>
  <network name="Bay" overhead="67" transmission-capacity="100Mbps"/>
  <station name="Caméra 1"/>
  <station name="screen"/>
  <station name="log"/>
  <switch name="S1" tech-latency="16"/>
  <switch name="S2" tech-latency="16"/>
  <switch name="S3" tech-latency="16"/>
  <link from="Caméra 1" to="S1"/>
  <link from="S1" to="S2" transmission-capacity="1000000000"/>
  <link from="S2" to="S3"/>
  <link from="S3" to="S1"/>
  <link from="S3" to="screen"/>
  <link from="log" to="S3" transmission-capacity="10Mbps"/>
  <flow name="video" source="Caméra 1" period="2" jitter="0.25" max-payload="500" priority="High">
    <target name="screen"><path node="S1"/><path node="S2"/><path node="S3"/><path node="screen"/></target>
    <target name="log"/>
  </flow>
</elements>
`

func withElements(text string) string { return edit(afdx, "</elements>", text+"</elements>") }

func TestWOPANetGivesReadableYAML(t *testing.T) {
	const want = `# Imported by xtplan from a (WOPANet XML).

name: Bay

# One plane, as in the original. Each faulty switch to tolerate adds a plane.
tolerate: {switches: 0}

network:
  switch_latency: 16us
  switches: [S1, S2, S3]
  links:
    - {between: [S1, S2], rate: 1Gbps}
    - [S2, S3]
    - [S3, S1]

# Each node, with its switch.
nodes:
  Caméra 1: S1
  screen: S3
  log: {at: S3, rate: 10Mbps}

# bag is the least time between two frames, and max_frame is in bytes, with the checksum.
flows:
  - name: video
    from: Caméra 1
    to: [screen, log]
    bag: 2ms
    max_frame: 547
    priority: high
    jitter: 250us
    deadline: 2ms
    paths:
      screen: [S1, S2, S3]
`
	if got := mustImport(t, afdx).YAML; string(got) != want {
		t.Errorf("got:\n%s", got)
	}
}

func TestOrdinaryFormsOfXMLGiveTheSameTopology(t *testing.T) {
	in := func(e encoding.Encoding, declared string) string {
		text, err := e.NewEncoder().String(edit(afdx, "UTF-8", declared))
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	for form, text := range map[string]string{
		"byte-order mark":          "\ufeff" + afdx,
		"UTF-16":                   in(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16"),
		"UTF-16BE, no mark":        in(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "UTF-16BE"),
		"UTF-16 only in name":      edit(afdx, "UTF-8", "utf-16"),
		"Latin-1":                  in(charmap.ISO8859_1, "ISO-8859-1"),
		"Mac Roman":                in(charmap.Macintosh, "macintosh"),
		"Windows-1252, undeclared": in(charmap.Windows1252, "UTF-8"),
		"combining accents":        strings.Replace(afdx, "é", "e\u0301", 1),
		"accents as references":    strings.Replace(afdx, "é", "e&#769;", 1),
		"CRLF":                     edit(afdx, "\n", "\r\n"),
		"reference and comment": edit(afdx, "é", "&#233;", "<elements>",
			"<!DOCTYPE elements><!-- a --><elements xmlns='urn:x'>"),
		"units":                 edit(afdx, `"16"`, `"0.016ms"`, `"2"`, `"2000 us"`, `"500"`, `"500B"`),
		"exponents":             edit(afdx, "1000000000", "1.0E9", "0.25", "2.5e-1"),
		"path from the source":  edit(afdx, `<path node="S1"/>`, `<path node="Caméra 1"/><path node="S1"/>`),
		"path short of its end": edit(afdx, `<path node="screen"/>`, ""),
	} {
		expectSame(t, form, mustImport(t, text).Topology, mustImport(t, afdx).Topology)
	}
}

func TestUnsupportedWOPANetContentIsListedInNotes(t *testing.T) {
	toLog := func(path string) string {
		return `<target name="log"><path node="` + strings.ReplaceAll(path, " ", `"/><path node="`) + `"/></target>`
	}
	for _, c := range [][]string{
		{edit(afdx, `<station `, `<station colour="red" `), "attributes of <station> left out [3]: colour (3 times)"},
		{withElements("<cpu/>words"), "elements left out [1]: <cpu>", "text left out"},
		{
			edit(afdx, `"S2" tech-latency="16"`, `"S2" tech-latency="40"`), "switch_latency: 16us",
			"switches:\n    - S1\n    - {name: S2, latency: 40us}\n    - S3\n",
		},
		{edit(afdx, `"log"/>
  <sw`, `"log" tech-latency="5"/><sw`), "tech-latency is left out", "switch_latency: 16us"},
		{edit(afdx, `name="S2"`, `name="S2" transmission-capacity="100Mbps"`), "slowed to the capacity", "!1Gbps"},
		{edit(afdx, `name="S2"`, `name="S2" service-policy="FIRST_IN_FIRST_OUT"`), "!--fifo", "!queueing"},
		{edit(afdx, `name="S2"`, `name="S2" service-policy="WRR"`), "may not hold for them [1]: WRR", "!queueing"},
		{edit(afdx, "High", "8"), "priority taken as low [1]: 8", "!    priority:"},
		{edit(afdx, "High", "7"), "7 goes first [1]: video", "priority: high"},
		{edit(afdx, "High", "3"), "priority: 3"},
		{edit(afdx, "High", "0"), "!    priority:"},
		{edit(afdx, `"500"`, `"1" min-payload="0"`), "max_frame: 64", "min-payload", "!padded"},
		{edit(afdx, `"500"`, `"20"`, `"67"`, `"0"`), "max_frame: 64", "padded"},
		{edit(afdx, `"500"`, `"1471"`), "!    max_frame", "!burst"},
		{edit(afdx, `"500"`, `"1472"`), "bag: 1ms", "jitter: 1.25ms", "deadline: 2ms", "burst of full frames"},
		{
			edit(afdx, `"2"`, `"2.0000009"`, "0.25", "0.2500001"), "bag: 2ms", "jitter: 250.001us",
			"rounded to the safe side",
		},
		{edit(afdx, "S2", "S:2@A"), "S:2@A as S_2_A", "screen: [S1, S_2_A, S3]"},
		{edit(afdx, `"Bay"`, `"../bay"`), `name: ".._bay"`},
		{
			withElements(`<flow name="video" source="log" period="1" max-payload="1"><target name="screen"/></flow>`),
			"video as video-2",
		},
		{withElements(`<flow name="idle" source="log" period="1" max-payload="1"/>`), "in what was kept [1]: idle"},
		{withElements(`<link from="S2" to="S1"/>`), "slowest kept [1]: S1 to S2", "!1Gbps"},
		{withElements(`<link from="log" to="screen"/>`), "as one of them has another [1]: log to screen"},
		{edit(afdx, `<link from="S3" to="screen"/>`, `<link from="S1" to="screen"/><link from="S3" to="screen"/>`),
			"one on each plane [1]: screen to S1", "screen: S3"},
		{
			edit(afdx, `<link from="log" to="S3" transmission-capacity="10Mbps"/>`, ""), "largest part [1]: log",
			"video to log", "to: [screen]",
		},
		{edit(afdx, `<target name="log"/>`, `<target name="screen"/>`), "repeat another", "to: [screen]"},
		{edit(afdx, `<target name="log"/>`, toLog("S1 S2 S3")), "log: [S1, S2, S3]", "!left to the planner"},
		{edit(afdx, `<target name="log"/>`, toLog("S1 S3")), "rejoin another path of their flow [1]: video to log"},
		{edit(afdx, `<target name="log"/>`, toLog("S1 S2 S1 S2 S3")), "as they loop"},
		{edit(afdx, `<target name="log"/>`, toLog("S1 S2 S3 screen S3")), "through an end system [1]: video to log"},
	} {
		expect(t, mustImport(t, c[0]), c[1:]...)
	}
}

func TestXMLErrorsGiveLineAndColumn(t *testing.T) {
	for _, c := range [][3]string{
		{
			edit(afdx, `"S3" to="screen"`, `"S3" to="screen"/><link from="S3" to="scren"`), "a:14:32",
			`did you mean "screen"`,
		},
		{edit(afdx, ` period="2"`, ""), "a:16:3", "has no period"},
		{edit(afdx, `"2"`, `"2,5"`), "a:16:3", "decimals with a point"},
		{edit(afdx, `"2"`, `"0"`), "a:16:3", "from 1us to"},
		{edit(afdx, `"0.25"`, `"-1"`), "a:16:3", "out of range"},
		{edit(afdx, `"2"`, `"2" period="3"`), "a:16:3", "given twice"},
		{edit(afdx, `"2"`, `"0.001"`, `"500"`, `"9000"`), "a:16:3", "takes 7 frames"},
		{edit(afdx, "10Mbps", "10MBps"), "a:15:3", "no unit that is known"},
		{edit(afdx, `<path node="S1"/>`, ""), "a:17:27", `no link joins "Caméra 1" and "S2"`},
		{edit(afdx, `<path node="S3"/><path node="screen"/>`, ""), "a:17:5", `ends at "S2"`},
		{edit(afdx, `<target name="log"`, `<target name="S2"`), "a:18:5", "is a switch"},
		{withElements(`<switch name="log"/>`), "a:20:1", "already declared on line 6"},
		{edit(afdx, "</flow>", ""), "a:20:", "not valid XML"},
		{strings.Split(afdx, "<flow")[0], "a:16:3", "cut short"},
		{afdx + "<elements/>", "a:21:1", "second document"},
		{edit(afdx, "video", "vid\xe9o"), "a:16:18", "0xe9 is not UTF-8"},
		{edit(afdx, "UTF-8", "EBCDIC"), "a:1:1", "encoding"},
		{`<!DOCTYPE e [<!ENTITY x "y">]><elements>&x;</elements>`, "a:1:", "entity"},
		{strings.Repeat("<a>", 1000), "a:1:301", "nested 100 deep"},
		{"<results/>", "a:1:1", "WOPANet's results"},
		{"<svg/>", "a:1:1", "the root is <svg>"},
		{`<elements><station name="a"/></elements>`, "a:", "only end systems"},
		{" \n", "a:", "empty"},
		{"PK\x03\x04\x00\x00", "a:", "not a text file"},
		{"network: {switches: [a]}", "a:", "not XML"},
	} {
		expectError(t, c[1], c[2], c[0])
	}
	expectError(t, "a is XML", "alone", afdx, afdx)
}

func boundsOf(t *testing.T, r *importer.Result) []netcalc.Flow {
	t.Helper()
	p, err := planner.Route(t.Context(), r.Topology, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	result, err := netcalc.Analyze(p, netcalc.Options{Method: netcalc.TFA})
	if err != nil {
		t.Fatal(err)
	}
	return result.Flows
}

func TestDirectlyCabledEndSystemsHaveOnlyTransmissionDelay(t *testing.T) {
	const pair = `<elements><station name="a"/><station name="b"/><link from="a" to="b" transmission-capacity="8Mbps"/>
		<flow name="f" source="a" period="100" max-payload="933">
		<target name="b"><path node="b"/></target></flow></elements>`
	for payload, wire := range map[string]time.Duration{"933": 1000, "4413": 3 * 1538} { // a byte takes 1 µs
		got := boundsOf(t, mustImport(t, edit(pair, "933", payload)))[0].Bound
		want := wire * time.Microsecond
		if got < want || got > want+time.Microsecond {
			t.Errorf("%s bytes take %v, want %v", payload, got, want)
		}
	}
}

// twoClasses has a low flow from a and a high one from the given station, both through one switch.
func twoClasses(switchPolicy, highFrom string) string {
	return `<elements><network transmission-capacity="8Mbps" overhead="20"/>
<station name="a" service-policy="FIRST_IN_FIRST_OUT"/><station name="b" service-policy="FIRST_IN_FIRST_OUT"/>
<station name="c"/><switch name="s" service-policy="` + switchPolicy + `"/>
<link from="a" to="s"/><link from="b" to="s"/><link from="s" to="c"/>
<flow name="low1" source="a" period="1000" max-payload="980" priority="Low"><target name="c"/></flow>
<flow name="low2" source="a" period="1000" max-payload="980" priority="Low"><target name="c"/></flow>
<flow name="high" source="` + highFrom + `" period="1000" max-payload="980" priority="High"><target name="c"/></flow>
</elements>`
}

func TestServicePolicyDecidesWhetherPrioritiesCount(t *testing.T) {
	// Each frame takes 1 ms on a cable. At the switch the high one waits for both others, or only for one.
	for policy, want := range map[string]struct {
		key   string
		bound time.Duration
	}{
		"FIRST_IN_FIRST_OUT": {"queueing: fifo", 4 * time.Millisecond},
		"STATIC_PRIORITY":    {"queueing: priority", 3 * time.Millisecond},
		"strict priority":    {"queueing: priority", 3 * time.Millisecond},
	} {
		r := mustImport(t, twoClasses(policy, "b"))
		expect(t, r, want.key, "!--fifo")
		if got := boundsOf(t, r)[2].Bound.Truncate(100 * time.Microsecond); got != want.bound {
			t.Errorf("%s: the high flow's bound is about %v, want %v", policy, got, want.bound)
		}
	}
}

func TestMixedServicePoliciesAreNoted(t *testing.T) {
	expect(t, mustImport(t, twoClasses("STATIC_PRIORITY", "a")), "!queueing", "--fifo [1]: a")
}
