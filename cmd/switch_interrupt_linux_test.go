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
	takes := time.Since(began)
	viewers := 1
	chance := rand.New(rand.NewPCG(1, 1))
	outcomes := map[string]int{}
	for i := range max(8, *moments) {
		loader := load(3-viewers, []string{"xdp", "tc"}[chance.IntN(2)])
		orFatal(t, ns.Do(loader.Start))
		time.Sleep(takes/2 + time.Duration(chance.Int64N(int64(takes))))
		// it may have ended
		_ = loader.Process.Signal([]syscall.Signal{syscall.SIGKILL, syscall.SIGKILL, syscall.SIGINT}[i%3])
		succeeded, before := loader.Wait() == nil, viewers
		orFatal(t, ns.Do(func() (err error) {
			viewers, err = viewersInForce()
			return err
		}))
		if succeeded && viewers == before {
			t.Fatal("load succeeded, and the old table is in force")
		}
		time.Sleep(4 * time.Millisecond) // the flow's bag
		orFatal(t, videoReaches(socket, viewers, uint8(1+i%255)))
		// Aiming ever closer at the swap meets the steps on both sides of it.
		if outcomes[fmt.Sprint("new table ", viewers != before, ", ", loader.ProcessState)]++; viewers == before {
			takes += takes / 5
		} else {
			takes -= takes / 5
		}
	}
	t.Log(outcomes)
	orFatal(t, ns.Do(load(2, "xdp").Run))
	orFatal(t, videoReaches(socket, 2, 0))
}

func viewersInForce() (viewers int, err error) {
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

// videoReaches meets a copy too many in its next call, by the sequence number.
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
