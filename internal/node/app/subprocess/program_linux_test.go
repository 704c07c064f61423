package subprocess

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/node/app/watchdog"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/replica"
)

func TestMain(m *testing.M) {
	switch os.Args[len(os.Args)-1] {
	case "serve":
		serve()
		return
	case "serve-options":
		serveOptions()
		return
	}
	m.Run()
}

// The inputs that make the test's program misbehave.
const (
	repeat = 100 + iota
	die
	hang
)

// serve is a controller whose state is a sum, and whose output is its input.
func serve() {
	socket := os.NewFile(3, "socket")
	buffer := make([]byte, maxDatagram)
	for n, err := socket.Read(buffer); err == nil; n, err = socket.Read(buffer) {
		reply := slices.Clone(buffer[:headerBytes])
		body := buffer[headerBytes:n]
		switch {
		case kind(reply[1]) == hello:
			reply = append(reply, 5)
		case kind(reply[1]) != step:
			reply[2] = statusUnknown
		case body[1] == die:
			os.Exit(3)
		case body[1] == hang:
			time.Sleep(time.Minute)
		default:
			if reply = append(reply, body[0]+body[1], body[1]); body[1] == repeat {
				_, _ = socket.Write(reply)
			}
		}
		_, _ = socket.Write(reply)
	}
}

func open(t *testing.T) (c *watchdog.Controller, execute func(input byte) ([]byte, error)) {
	t.Helper()
	task := replica.Task{Sensors: 1, SensorBytes: 1, OutputBytes: 1, StateBytes: 1}
	c, initial, err := watchdog.NewController(app{"test", "'" + os.Args[0] + "' serve"}, task,
		watchdog.Limits{Call: time.Minute})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		c.Close()
		if _, err := unix.Wait4(-1, nil, unix.WNOHANG, nil); !errors.Is(err, unix.ECHILD) {
			t.Errorf("a process is left: %v", err)
		}
	})
	return c, func(input byte) ([]byte, error) {
		result := make([]byte, 2)
		return result, c.Execute(initial, []byte{input}, result[:1], result[1:])
	}
}

func TestADuplicateReplyIsIgnored(t *testing.T) {
	_, execute := open(t)
	for _, input := range []byte{repeat, 1, 2} {
		if got, err := execute(input); err != nil || !bytes.Equal(got, []byte{5 + input, input}) {
			t.Fatal(got, err)
		}
	}
}

func TestAProgramNeedNotSelect(t *testing.T) {
	c, _ := open(t)
	if _, err := c.Select([]byte{0}, [][]byte{{1}}); !errors.Is(err, watchdog.ErrNoSelection) {
		t.Fatal(err)
	}
}

func TestAProgramThatDiesIsStartedAgain(t *testing.T) {
	_, execute := open(t)
	got, err := execute(die)
	if err == nil || !strings.Contains(err.Error(), "exit status 3") {
		t.Fatalf("got error %v, want exit status 3", err)
	}
	if got[0] != 0 {
		t.Fatalf("the failed step wrote the state %d", got[0])
	}
	if got, err := execute(1); err != nil || got[0] != 6 {
		t.Fatalf("after the restart, got %v, %v; want the state 6", got, err)
	}
}

func TestAProgramThatHangsTimesOutAndIsKilledAtTheEnd(t *testing.T) {
	c, execute := open(t)
	c.Call = 20 * time.Millisecond
	got, err := execute(hang)
	if !errors.Is(err, watchdog.ErrTimeout) {
		t.Fatalf("got error %v, want a timeout", err)
	}
	if got[0] != 0 {
		t.Fatalf("the failed step wrote the state %d", got[0])
	}
}

func TestTheThreadThatStartsAProgramLeavesRealtime(t *testing.T) {
	testenv.NeedRoot(t)
	runtime.LockOSThread() // never unlocked, so that Go ends the thread instead of reusing its settings
	if err := unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_RR, Priority: 1}, 0); err != nil {
		t.Fatal(err)
	}
	if err := leaveRealtime(); err != nil {
		t.Fatal(err)
	}
	if attr, err := unix.SchedGetAttr(0, 0); err != nil || attr.Policy != unix.SCHED_NORMAL {
		t.Fatal(attr, err)
	}
}

// serveOptions is a sensor that reads 9, or a controller with the state 5. It ranks
// values in reverse, rejects those below its state, and fuses them to their sum.
func serveOptions() {
	socket := os.NewFile(3, "socket")
	buffer := make([]byte, maxDatagram)
	for n, err := socket.Read(buffer); err == nil; n, err = socket.Read(buffer) {
		reply := slices.Clone(buffer[:headerBytes])
		switch body := buffer[headerBytes:n]; reply[1] {
		case 1:
			reply[2] = 3
			if body[3] == 2 {
				reply = append(reply, 5)
			}
			reply = append(reply, 1|2|4, '>', 'B')
		case 2:
			reply = append(reply, 9)
		case 6:
			reply = binary.BigEndian.AppendUint64(reply, math.Float64bits(-float64(body[0])))
		case 7:
			reply = append(reply, min(1, body[1]/body[0]))
		case 8:
			reply = append(reply, body[1]|body[3], body[2]+body[4])
		}
		_, _ = socket.Write(reply)
	}
}

func TestAProgramCanRankScreenAndFuse(t *testing.T) {
	task := replica.Task{Sensors: 2, SensorBytes: 1, OutputBytes: 1, StateBytes: 1}
	program, limits := app{"test", "'" + os.Args[0] + "' serve-options"}, watchdog.Limits{Call: time.Minute}
	c, state, err := watchdog.NewController(program, task, limits)
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	if !bytes.Equal(state, []byte{5}) || len(c.Fields) != 1 {
		t.Errorf("got the state %v and %d fields, want 5 and 1", state, len(c.Fields))
	}
	if rank, err := c.Rank([]byte{7}); rank != -7 || err != nil {
		t.Errorf("got the rank %v, %v; want -7", rank, err)
	}
	for value, want := range map[byte]bool{4: false, 6: true} {
		if ok, err := c.Screen(state, []byte{value}); ok != want || err != nil {
			t.Errorf("screening %d gave %v, %v; want %v", value, ok, err, want)
		}
	}
	input := []byte{0}
	if ok, err := c.Fuse(state, [][]byte{{3}, {4}}, input); !ok || err != nil || input[0] != 7 {
		t.Errorf("fusing gave %v, %v, %v; want 7", input, ok, err)
	}
	if ok, err := c.Fuse(state, [][]byte{nil, nil}, input); ok || err != nil {
		t.Errorf("fusing nothing gave %v, %v; want a skipped cycle", ok, err)
	}
	sensor, err := watchdog.NewSensor(program, task, 0, limits)
	if err != nil {
		t.Fatal(err)
	}
	defer sensor.Close()
	_, err = sensor.Read(0)
	if rank, ok := sensor.Rank(); rank != -9 || !ok || err != nil {
		t.Errorf("the sensor's value has the rank %v, %v, %v; want -9", rank, ok, err)
	}
}

func TestAProgramWithoutOptionsGetsNoOptionalRequest(t *testing.T) {
	if c, _ := open(t); c.Ranks() || c.Screens() || c.Fuses() {
		t.Fatalf("ranks: %v, screens: %v, fuses: %v", c.Ranks(), c.Screens(), c.Fuses())
	}
}

func TestAnAbandonedProgramLeavesNoProcess(t *testing.T) {
	for _, input := range []byte{hang, die} {
		c, execute := open(t)
		if input == hang {
			c.Call = 20 * time.Millisecond
		}
		if _, err := execute(input); err == nil || c.Usable() {
			t.Fatalf("after the input %d and the error %v, the controller counts as usable", input, err)
		}
		for c.Abandon(func(work func()) { work() }); !c.Gone(); {
			time.Sleep(time.Millisecond)
		}
	}
}
