package subprocess

import (
	"errors"
	"os"
	"strings"

	"github.com/xtplan/xtplan/replica"
)

// variable holds one NAME=COMMAND on each line. The lab's nodes inherit it.
const variable = "XTPLAN_APP"

// Programs are those that the user has named. A topology only picks among them,
// and so can start nothing by itself. Of two with one name, the later comes first.
func Programs() (apps []replica.App) {
	for line := range strings.Lines(os.Getenv(variable)) {
		if a, err := parse(line); err == nil {
			apps = append([]replica.App{a}, apps...)
		}
	}
	return apps
}

func parse(text string) (app, error) {
	name, command, _ := strings.Cut(strings.TrimSpace(text), "=")
	if name == "" || command == "" || strings.ContainsAny(name, " \t\n") || strings.Contains(command, "\n") {
		return app{}, errors.New("write NAME=COMMAND on one line, such as 'cruise=python3 cruise.py'")
	}
	return app{name, command}, nil
}

// Flag is the one that names a program.
type Flag struct{}

// Set implements pflag.Value.
func (Flag) Set(text string) error {
	if _, err := parse(text); err != nil {
		return err
	}
	return os.Setenv(variable, strings.TrimSpace(os.Getenv(variable)+"\n"+text))
}

// String implements pflag.Value.
func (Flag) String() string { return "" }

// Type implements pflag.Value.
func (Flag) Type() string { return "app" }
