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

// Apps is the code that tasks and jobs can name, besides the built-in apps.
type Apps struct {
	Tasks []replica.App
	Jobs  []job.App
	// Programs, if set, gives apps that are known only once the flags are read.
	// They are the user's word, and win over Tasks.
	Programs func() []replica.App
}

// Task picks a task's app by name. No name means the built-in one.
func (a Apps) Task(name string) (replica.App, error) {
	all := a.Tasks
	if a.Programs != nil {
		all = slices.Concat(a.Programs(), all)
	}
	return pick[replica.App](all, builtin.App{}, name,
		"this program has no app named %q%s\nTo run another program as that app, add --app %[1]s=COMMAND")
}

// Job picks a job's app in the same way.
func (a Apps) Job(name string) (job.App, error) {
	return pick[job.App](a.Jobs, builtin.Roots{}, name,
		"this program has no app for jobs named %q%s\nA Go program gives its own to cmd.MainWith")
}

// pick words its error by lacking, which takes the name and a hint.
func pick[App interface{ Name() string }](apps []App, builtIn App, name, lacking string) (none App, err error) {
	var names []string
	for _, app := range append(slices.Clip(apps), builtIn) {
		if app.Name() == cmp.Or(name, builtIn.Name()) {
			return app, nil
		}
		names = append(names, app.Name())
	}
	return none, fmt.Errorf(lacking, name, suggest.Hint(name, names))
}
