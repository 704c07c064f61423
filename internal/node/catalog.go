package node

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/node/app/builtin"
	"github.com/xtplan/xtplan/job"
	"github.com/xtplan/xtplan/replica"
)

// Apps lists the apps that tasks and jobs can name, besides the built-in ones.
type Apps struct {
	Tasks []replica.App
	Jobs  []job.App
	// Programs, if set, returns the apps given with --app, which are known only after
	// the flags are parsed. They take precedence over Tasks.
	Programs func() []replica.App
}

// Task finds a task's app by name. An empty name selects the built-in app.
func (a Apps) Task(name string) (replica.App, error) {
	all := a.Tasks
	if a.Programs != nil {
		all = slices.Concat(a.Programs(), all)
	}
	return findApp[replica.App](all, builtin.App{}, name,
		"this program has no app named %q%s\nTo run another program as that app, add --app %[1]s=COMMAND")
}

// Job finds a job's app by name. An empty name selects the built-in app.
func (a Apps) Job(name string) (job.App, error) {
	return findApp[job.App](a.Jobs, builtin.Roots{}, name,
		"this program has no app for jobs named %q%s\nA Go program gives its own to cmd.MainWith")
}

// findApp looks up an app by name. The format of its error, notFound, takes the name and a hint.
func findApp[App interface{ Name() string }](apps []App, builtIn App, name, notFound string) (none App, err error) {
	var names []string
	for _, app := range append(slices.Clip(apps), builtIn) {
		if app.Name() == cmp.Or(name, builtIn.Name()) {
			return app, nil
		}
		names = append(names, app.Name())
	}
	return none, fmt.Errorf(notFound, name, suggest.Hint(name, names))
}
