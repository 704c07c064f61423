package cmd

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/sys/afpacket"
	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

func TestAnInterruptedLoadLeavesTheOldTableOrTheNew(t *testing.T) {
	testenv.NeedRoot(t)
	dir := t.TempDir()
	xtplan := func(args ...string) *exec.Cmd {
		c := exec.Command("xtplan", args...)
		c.Dir = dir
		return c
	}
	// Plan N sends the video to N viewers.
	for name, text := range map[string]string{
		"1": strings.Replace(oneSwitchTopology, "[display, recorder]", "[display]", 1),
		"2": oneSwitchTopology,
	} {
		orFatal(t, os.WriteFile(filepath.Join(dir, name+".yaml"), []byte(text), 0o600))
		orFatal(t, xtplan("route", name+".yaml", "-o", name+".json").Run())
	}
	load := func(viewers int, mode string) *exec.Cmd {
		return xtplan("switch", "load", fmt.Sprint(viewers, ".json"), "--name", "fwd@A", "--port", "1=p0", "--port",
			"2=p1", "--port", "3=p2", "--mode", mode)
	}
	ns, err := netns.New()
	orFatal(t, err)
	defer ns.Close()
	for i := range 3 {
		orFatal(t, netns.Cable(ns, fmt.Sprint("p", i), ns, fmt.Sprint("h", i)))
	}
	var socket *afpacket.Socket
	orFatal(t, ns.Do(func() (err error) {
		socket, err = afpacket.Open([]string{"h0", "h1", "h2"}, 0)
		return err
	}))
	defer socket.Close()

	began := time.Now()
	orFatal(t, ns.Do(load(1, "xdp").Run))
	loadTime := time.Since(began)
	viewers := 1
	random := rand.New(rand.NewPCG(1, 1))
	outcomes := map[string]int{}
	for i := range max(8, *interruptions) {
		loader := load(3-viewers, []string{"xdp", "tc"}[random.IntN(2)])
		orFatal(t, ns.Do(loader.Start))
		time.Sleep(loadTime/2 + time.Duration(random.Int64N(int64(loadTime))))
		signal := []syscall.Signal{syscall.SIGKILL, syscall.SIGKILL, syscall.SIGINT}[i%3]
		_ = loader.Process.Signal(signal) // the loader may have exited already
		succeeded := loader.Wait() == nil
		before := viewers
		orFatal(t, ns.Do(func() (err error) {
			viewers, err = viewersInLoadedTable()
			return err
		}))
		if succeeded && viewers == before {
			t.Fatal("load succeeded, and the old table is in force")
		}
		time.Sleep(4 * time.Millisecond) // the flow's bag
		orFatal(t, videoReaches(socket, viewers, uint8(1+i%255)))
		outcomes[fmt.Sprint("new table ", viewers != before, ", ", loader.ProcessState)]++
		// Move the next interruption towards the table swap, so that the steps on both sides of it are hit.
		if viewers == before {
			loadTime += loadTime / 5
		} else {
			loadTime -= loadTime / 5
		}
	}
	t.Log(outcomes)
	orFatal(t, ns.Do(load(2, "xdp").Run))
	orFatal(t, videoReaches(socket, 2, 0))
}

func viewersInLoadedTable() (viewers int, err error) {
	err = withSwitches("fwd@A", func(found []*dataplane.Switch) error {
		status, err := found[0].Status()
		if err != nil || len(status.Rules) != 1 || len(status.Ports) != 3 {
			return errors.Join(err, fmt.Errorf("the switch is neither old nor new: %+v", status))
		}
		viewers = len(status.Rules[0].Out)
		return nil
	})
	return viewers, err
}

// videoReaches sends a frame, and waits for one copy at each viewer. A surplus copy is detected
// in the next call, by its sequence number.
func videoReaches(socket *afpacket.Socket, viewers int, sequence uint8) error {
	sent, _ := afdx.Build(make([]byte, afdx.MaxFrame), afdx.Header{VL: 1, Sequence: sequence}, 100)
	if err := socket.Send(0, sent); err != nil {
		return err
	}
	var copies [3]int
	for buf := make([]byte, afdx.MaxFrame); copies != [3]int{0, 1, viewers - 1}; {
		socket.Wait(10*time.Second, true)
		n, host, _, err := socket.Receive(buf)
		if !bytes.Equal(buf[:n], sent) {
			return errors.Join(err, fmt.Errorf("after %v copies came %x", copies, buf[:n]))
		}
		copies[host]++
	}
	return nil
}
