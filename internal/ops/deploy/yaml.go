package deploy

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/internal/input/yamldoc"
)

// MaxFileBytes bounds the hosts file.
const MaxFileBytes = 1 << 20

// version is the newest format of the hosts file that this build reads.
const version = 1

var hostsFile = yamldoc.Kind{
	Name: "hosts file", StarterHint: "'xtplan deploy --starter' prints a hosts file to start from",
	MaxYAMLBytes: MaxFileBytes, MaxJSONBytes: MaxFileBytes, MaxDepth: 16, MaxValues: 500_000, MaxKeys: 20_000,
}

// entry is a key of the hosts file and its value. For a missing key, node is nil and
// the methods return defaults.
type entry struct {
	key      scalar
	node     *yamldoc.Value
	anchors  bool
	mistakes *textfile.Mistakes
}

// readRoot parses the file. The result has a nil node if an error makes further checks pointless.
func readRoot(data []byte, mistakes *textfile.Mistakes) entry {
	root := entry{key: scalar{"the file", textfile.Start}, mistakes: mistakes}
	node := hostsFile.Read(data, mistakes)
	if node == nil {
		return root
	}
	if node.Shape != yamldoc.Mapping {
		root.errorf("a hosts file has keys such as ptp and hosts, but this is %s; %s", node, hostsFile.StarterHint)
		return root
	}
	for _, m := range node.Members {
		// Check the version first, so that the keys of a newer format are not reported as unknown.
		if n, _ := strconv.Atoi(m.Value.Text); m.Key.Text == "version" && n > version {
			mistakes.Add(m.Value.At,
				"the hosts file has version %d, and this xtplan reads up to %d; use a newer xtplan", n, version)
			return root
		}
	}
	node.Members = slices.DeleteFunc(node.Members, func(m yamldoc.Member) bool {
		return yamldoc.IsIgnoredKey(m.Key.Text)
	})
	root.node = node
	return root
}

func (e entry) errorf(format string, args ...any) { e.mistakes.Add(e.key.at, format, args...) }

// hasShape reports whether the value has the given shape, and records an error if it has another.
// A missing or empty value is no error.
func (e entry) hasShape(shape yamldoc.Shape, example string) bool {
	if e.node == nil || e.node.Null {
		return false
	}
	if e.node.Shape != shape {
		e.errorf("%s takes %s, not %s", e.key.text, example, e.node)
	}
	return e.node.Shape == shape
}

func (e entry) entries() (all []entry) {
	if e.hasShape(yamldoc.Mapping, "keys with values") {
		for _, m := range e.node.Members {
			all = append(all, entry{scalar{m.Key.Text, m.Key.At}, m.Value, m.DefinesAnchor, e.mistakes})
		}
	}
	return all
}

// fields returns the entry of each known key, and records an error for every other key.
func (e entry) fields(known ...string) map[string]entry {
	found := map[string]entry{}
	for _, key := range known {
		found[key] = entry{key: scalar{key, e.key.at}, mistakes: e.mistakes}
	}
	for _, field := range e.entries() {
		if _, ok := found[field.key.text]; !ok {
			field.errorf("%s", yamldoc.UnknownKeyMessage(field.key.text, field.anchors, known))
		}
		found[field.key.text] = field
	}
	return found
}

var anyText = regexp.MustCompile(`^\PC+$`)

func (e entry) scalar(form *regexp.Regexp, example string) scalar {
	switch {
	case e.node == nil:
	case e.node.Text == "":
		e.errorf("%s takes %s, not %s", e.key.text, example, e.node)
	case !form.MatchString(e.node.Text):
		e.mistakes.Add(e.node.At, "%s takes %s, not %.60q", e.key.text, example, e.node.Text)
	default:
		return scalar{e.node.Text, e.node.At}
	}
	return scalar{}
}

// choice reads one of the choices, ignoring case, and returns it in lower case.
func (e entry) choice(choices ...string) string {
	form := regexp.MustCompile("^(?i:" + strings.Join(choices, "|") + ")$")
	return strings.ToLower(e.scalar(form, strings.Join(choices, " or ")).text)
}

var yesOrNo = regexp.MustCompile(`^(?i:true|false|yes|no|on|off)$`)

func (e entry) boolean() bool {
	return slices.Contains([]string{"true", "yes", "on"}, strings.ToLower(e.scalar(yesOrNo, "true or false").text))
}

func (e entry) number(fallback, low, high int64) int64 {
	example := "a whole number from " + strconv.FormatInt(low, 10) + " to " + strconv.FormatInt(high, 10)
	w := e.scalar(anyText, example)
	if w.text == "" {
		return fallback
	}
	n, err := strconv.ParseInt(w.text, 10, 64)
	if err != nil || n < low || n > high {
		e.mistakes.Add(w.at, "%s takes %s, not %.60q", e.key.text, example, w.text)
		return fallback
	}
	return n
}

func (e entry) words(example string) (all []scalar) {
	example = "a list such as " + example
	if !e.hasShape(yamldoc.List, example) {
		return nil
	}
	for _, e.node = range e.node.Items {
		if w := e.scalar(anyText, example); w.text != "" {
			all = append(all, w)
		}
	}
	return all
}
