package qdisc

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// The handles by which xtplan's disciplines are recognised. The kernel changes the
// kind of a discipline only together with its handle, so each kind has its own.
const (
	shaperHandle   = 0x7873 << 16
	fifoHandle     = 0x7874 << 16
	priorityHandle = 0x7875 << 16
)

// classOf returns the class that queues a level. A class's minor number starts at 1.
func classOf(level int) uint32 { return priorityHandle | uint32(level+1) }

// Inspect reads an interface's discipline. It needs no privilege.
func Inspect(name string) (State, error) {
	_, _, state, err := inspect(name)
	return state, err
}

// inspect also returns where the queues are attached: at the root, or below a shaper.
func inspect(name string) (d device, parent uint32, state State, err error) {
	if d, err = findDevice(name); err != nil {
		return d, 0, state, err
	}
	all, err := d.list(unix.RTM_GETQDISC, 0)
	if err != nil {
		return d, 0, state, fmt.Errorf("read the queueing discipline of %s: %w", name, err)
	}
	below := func(parent uint32) object {
		if i := slices.IndexFunc(all, func(o object) bool { return o.parent == parent }); i >= 0 {
			return all[i]
		}
		return object{}
	}
	parent = netlink.HANDLE_ROOT
	queues := below(parent)
	if queues.kind == "tbf" || queues.handle == shaperHandle {
		state.Shaped, state.OwnShaper = true, queues.handle == shaperHandle
		parent = queues.handle | 1
		if queues = below(parent); queues.kind == "" {
			queues.kind = "bfifo" // a shaper's own queue, which the kernel does not list
		}
	}
	state.Kind = queues.kind
	if queues.kind == "" {
		state.Kind = "noop" // the interface has never been up
	}
	state.Default = queues.handle == 0
	state.Prioritised = queues.handle == priorityHandle && queues.kind == "htb"
	state.Own = state.Prioritised || queues.handle == fifoHandle && queues.kind == "bfifo"
	if state.Prioritised {
		queues = below(classOf(0))
	}
	if state.Own && len(queues.options) >= 4 {
		state.LimitBytes = int(binary.NativeEndian.Uint32(queues.options))
	}
	return d, parent, state, nil
}

// Install gives an interface the queues, and keeps any shaper in front of them. Queues of the same
// kind are changed in place, and lose no frame. It returns ErrConfigured rather than replace
// a discipline that someone else has set.
func Install(name string, q Queues) error { return install(name, q, false) }

// Overwrite is Install, but replaces any discipline.
func Overwrite(name string, q Queues) error { return install(name, q, true) }

func install(name string, q Queues, overwrite bool) error {
	d, parent, state, err := inspect(name)
	if err != nil {
		return err
	}
	switch {
	case !state.Own && !state.Default && !overwrite:
		err = fmt.Errorf("%w (%s); see 'tc qdisc show dev %s'", ErrConfigured, state.Kind, name)
	case len(q.Priorities) == 0:
		err = d.put(unix.RTM_NEWQDISC, fifo(parent, fifoHandle, q.LimitBytes))
	case state.Prioritised:
		err = d.fillPriorityQueues(q)
	default:
		err = d.createPriorityQueues(parent, q)
	}
	if err != nil {
		return fmt.Errorf("set the queues of %s: %w", name, err)
	}
	return nil
}

func fifo(parent, handle uint32, limitBytes int) object {
	limit := nl.Uint32Attr(uint32(min(limitBytes, math.MaxInt32)))
	return object{kind: "bfifo", parent: parent, handle: handle, options: limit}
}

// createPriorityQueues uses HTB, which more kernels have than prio. HTB serves the classes
// that are within their rates by strict priority, and these rates are above any cable's.
func (d device) createPriorityQueues(parent uint32, q Queues) error {
	if err := d.addHTB(parent, classOf(0)); err != nil {
		return err
	}
	if err := d.fillPriorityQueues(q); err != nil {
		return errors.Join(err, d.removeQueues(parent, q.LimitBytes))
	}
	return nil
}

func (d device) fillPriorityQueues(q Queues) error {
	const unlimited = 1 << 37 // 1.1 Tbit/s
	for level := range Levels {
		class := htbClass{id: classOf(level), bytesPerSecond: unlimited, burst: time.Second, rank: Levels - 1 - level}
		if err := d.putClass(class); err != nil {
			return fmt.Errorf("add the class of priority %d: %w", level, err)
		}
		handle := uint32(0x7880+level) << 16
		if err := d.put(unix.RTM_NEWQDISC, fifo(classOf(level), handle, q.LimitBytes)); err != nil {
			return fmt.Errorf("add the queue of priority %d: %w", level, err)
		}
	}
	return d.setClassifier(q.Priorities)
}

// DropPriorities replaces the priority queues that Install has made by one FIFO, and leaves any other
// discipline. It also leaves one that it cannot read, as in a sandbox without netlink.
func DropPriorities(name string, limitBytes int) error {
	if state, _ := Inspect(name); !state.Prioritised {
		return nil
	}
	return Install(name, Queues{LimitBytes: limitBytes})
}

// Remove takes away the queues that Install has made, and leaves any other discipline.
// The interface gets the system's default again, or one FIFO if it is shaped.
func Remove(name string) error {
	d, parent, state, err := inspect(name)
	if err != nil || !state.Own {
		return err
	}
	if err := d.removeQueues(parent, state.LimitBytes); err != nil {
		return fmt.Errorf("remove the queues of %s: %w", name, err)
	}
	return nil
}

func (d device) removeQueues(parent uint32, limitBytes int) error {
	if parent != netlink.HANDLE_ROOT { // a shaper without a queue drops every frame
		return d.put(unix.RTM_NEWQDISC, fifo(parent, fifoHandle, limitBytes))
	}
	return d.delete(unix.RTM_DELQDISC, object{parent: parent})
}
