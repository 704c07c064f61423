package subprocess

import (
	"errors"
	"os"
	"strings"

	"github.com/xtplan/xtplan/replica"
)

// appsEnvVar is the environment variable with one NAME=COMMAND on each line. The lab's nodes inherit it.
const appsEnvVar = "XTPLAN_APP"

// Programs returns the apps that the user gave with --app. A topology can only select among
// them, so it cannot start an arbitrary command. If two have the same name, the later one comes first.
func Programs() (apps []replica.App) {
	for line := range strings.Lines(os.Getenv(appsEnvVar)) {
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

// Flag implements the --app flag.
type Flag struct{}

// Set implements pflag.Value.
func (Flag) Set(text string) error {
	if _, err := parse(text); err != nil {
		return err
	}
	return os.Setenv(appsEnvVar, strings.TrimSpace(os.Getenv(appsEnvVar)+"\n"+text))
}

// String implements pflag.Value.
func (Flag) String() string { return "" }

// Type implements pflag.Value.
func (Flag) Type() string { return "app" }
