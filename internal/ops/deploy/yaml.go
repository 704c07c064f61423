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
	Name: "hosts file", Starter: "'xtplan deploy --starter' prints a hosts file to start from",
	MaxYAMLBytes: MaxFileBytes, MaxJSONBytes: MaxFileBytes, MaxDepth: 16, MaxValues: 500_000, MaxKeys: 20_000,
}

// entry is a key and its value. One that the file leaves out has no node, and
// its methods give the default.
type entry struct {
	key      word
	node     *yamldoc.Value
	anchors  bool
	mistakes *textfile.Mistakes
}

// readRoot gives no node for a file that is not worth checking.
func readRoot(data []byte, mistakes *textfile.Mistakes) entry {
	root := entry{key: word{"the file", textfile.Start}, mistakes: mistakes}
	node := hostsFile.Read(data, mistakes)
	if node == nil {
		return root
	}
	if node.Shape != yamldoc.Mapping {
		root.refuse("a hosts file has keys such as ptp and hosts, but this is %s; %s", node, hostsFile.Starter)
		return root
	}
	for _, m := range node.Members {
		// A newer format has keys of its own, which are no mistakes.
		if n, _ := strconv.Atoi(m.Value.Text); m.Key.Text == "version" && n > version {
			mistakes.Add(m.Value.At,
				"the hosts file has version %d, and this xtplan reads up to %d; use a newer xtplan", n, version)
			return root
		}
	}
	node.Members = slices.DeleteFunc(node.Members, func(m yamldoc.Member) bool { return yamldoc.Aside(m.Key.Text) })
	root.node = node
	return root
}

func (e entry) refuse(format string, args ...any) { e.mistakes.Add(e.key.at, format, args...) }

// holds reports whether e has a list or a set of keys. An empty key has neither, and is no mistake.
func (e entry) holds(shape yamldoc.Shape, example string) bool {
	if e.node == nil || e.node.Null {
		return false
	}
	if e.node.Shape != shape {
		e.refuse("%s takes %s, not %s", e.key.text, example, e.node)
	}
	return e.node.Shape == shape
}

func (e entry) entries() (all []entry) {
	if e.holds(yamldoc.Mapping, "keys with values") {
		for _, m := range e.node.Members {
			all = append(all, entry{word{m.Key.Text, m.Key.At}, m.Value, m.Anchors, e.mistakes})
		}
	}
	return all
}

// fields refuses all other keys than those known.
func (e entry) fields(known ...string) map[string]entry {
	found := map[string]entry{}
	for _, key := range known {
		found[key] = entry{key: word{key, e.key.at}, mistakes: e.mistakes}
	}
	for _, field := range e.entries() {
		if _, ok := found[field.key.text]; !ok {
			field.refuse("%s", yamldoc.UnknownKey(field.key.text, field.anchors, known))
		}
		found[field.key.text] = field
	}
	return found
}

var anyText = regexp.MustCompile(`^\PC+$`)

func (e entry) word(form *regexp.Regexp, example string) word {
	switch {
	case e.node == nil:
	case e.node.Text == "":
		e.refuse("%s takes %s, not %s", e.key.text, example, e.node)
	case !form.MatchString(e.node.Text):
		e.mistakes.Add(e.node.At, "%s takes %s, not %.60q", e.key.text, example, e.node.Text)
	default:
		return word{e.node.Text, e.node.At}
	}
	return word{}
}

// choice reads one of the choices in any case, and gives it in lower case.
func (e entry) choice(choices ...string) string {
	form := regexp.MustCompile("^(?i:" + strings.Join(choices, "|") + ")$")
	return strings.ToLower(e.word(form, strings.Join(choices, " or ")).text)
}

var yesOrNo = regexp.MustCompile(`^(?i:true|false|yes|no|on|off)$`)

func (e entry) yes() bool {
	return slices.Contains([]string{"true", "yes", "on"}, strings.ToLower(e.word(yesOrNo, "true or false").text))
}

func (e entry) number(otherwise, least, most int64) int64 {
	example := "a whole number from " + strconv.FormatInt(least, 10) + " to " + strconv.FormatInt(most, 10)
	w := e.word(anyText, example)
	if w.text == "" {
		return otherwise
	}
	n, err := strconv.ParseInt(w.text, 10, 64)
	if err != nil || n < least || n > most {
		e.mistakes.Add(w.at, "%s takes %s, not %.60q", e.key.text, example, w.text)
		return otherwise
	}
	return n
}

func (e entry) words(example string) (all []word) {
	example = "a list such as " + example
	if !e.holds(yamldoc.List, example) {
		return nil
	}
	for _, e.node = range e.node.Items {
		if w := e.word(anyText, example); w.text != "" {
			all = append(all, w)
		}
	}
	return all
}
