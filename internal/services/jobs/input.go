package jobs

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/node/app/watchdog"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/job"
)

// input submits its app's tasks. It resends each task in every cycle until the log has it.
type input struct {
	*Machine
	app       job.Source
	serial    uint64
	unordered []item // the submitted tasks that are not in the log yet
	message   codec.Writer
	warned    bool
}

func newInput(m *Machine) (*input, error) {
	source, err := watchdog.Build(func() (job.Source, error) { return m.App.Source(m.jobInfo(), m.inputIndex) })
	if err != nil {
		return nil, err
	}
	m.appParts = append(m.appParts, source)
	return &input{Machine: m, app: source}, nil
}

func (in *input) applyEntry(e entry) {
	if (e.tag == tagOrdered || e.tag == tagRejected) && e.node == in.inputIndex {
		in.unordered = slices.DeleteFunc(in.unordered, func(it item) bool { return it.task <= e.serial })
	}
}

// maxTasksPerCycle limits the calls to the source in one cycle. That keeps each cycle's
// serial numbers below any that the input can use after a later restart.
const maxTasksPerCycle = 128

func (in *input) submit(post func([]byte) bool) {
	if in.serial == 0 {
		in.serial = uint64(in.cycle) * maxTasksPerCycle
	}
	in.message = in.message[:0]
	for i := range maxTasksPerCycle {
		haveTask := i < len(in.unordered) || in.fetchTask()
		if !haveTask || !appendIfFits(&in.message, servicespec.MaxBytes, in.unordered[i]) {
			break
		}
	}
	if len(in.message) > 0 {
		post(in.message)
	}
}

// fetchTask asks the app for its next task, and reports whether there was one.
func (in *input) fetchTask() bool {
	var task []byte
	err := catchPanic(func() { task = in.app.Next(in.cycle - in.FirstCycle) })
	if len(task) > job.MaxTask {
		err = fmt.Errorf("a task has %d bytes, and the limit is %d", len(task), job.MaxTask)
		in.Record(record.JobTaskDropped{Content: record.Sum(task)})
	}
	if err != nil && !in.warned {
		in.warned = true
		in.Warn("the app's source failed: " + err.Error())
	}
	if err != nil || task == nil {
		return false
	}
	in.serial++
	in.unordered = append(in.unordered, item{tag: tagSubmit, task: in.serial, data: slices.Clone(task)})
	in.Record(record.JobTaskSubmitted{Content: record.Sum(task)})
	return true
}
