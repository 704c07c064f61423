package doctor

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"time"

	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/sys/tai"
)

// A deployment with PTP has both files. With 'ptp: none', an earlier one may have left the configuration.
const (
	deployedPTPUnit   = "/etc/systemd/system/xtplan-ptp4l.service"
	deployedPTPConfig = "/etc/xtplan/ptp4l.conf"
)

func (e *hostCheck) checkClock(ctx context.Context) []Finding {
	state, err := tai.ReadState()
	if err != nil {
		f := finding("clock", Unknown, "the clock's state cannot be read: %v", err)
		return []Finding{f.remedy("allow the adjtimex system call")}
	}
	kernel := kernelClock{offset: state.Offset, marked: state.Synchronised}
	config := e.PTPConfig
	if _, err := os.Stat(deployedPTPUnit); config == "" && err == nil {
		config = deployedPTPConfig
	}
	if config == "" {
		return []Finding{kernel.offsetFinding(), kernel.finding()}
	}
	var limit time.Duration
	if e.Plan != nil {
		limit = max(1, e.Plan.Topology.Network.ClockSkew/2)
	}
	return append([]Finding{kernel.offsetFinding()}, checkPTP(ctx, config, limit)...)
}

func checkPTP(ctx context.Context, config string, limit time.Duration) []Finding {
	status, err := askPTP(ctx, config)
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return []Finding{finding("clock", Unknown, "ptp4l cannot be asked without pmc").
			remedy("install linuxptp, and run doctor as root")}
	case err != nil && os.Geteuid() != 0:
		return []Finding{finding("clock", Unknown, "ptp4l answers only root").remedy("run doctor as root")}
	case err != nil:
		f := finding("clock", Warning, "the ptp4l of %s does not answer: %v", config, err).remedy("start it")
		if config == deployedPTPConfig {
			f = f.remedy("systemctl restart xtplan-ptp4l")
		}
		return []Finding{f}
	case !status.hardware:
		return []Finding{status.finding(limit)}
	}
	apart, err := hardwareClockDistance(status.iface)
	if err != nil {
		return []Finding{status.finding(limit),
			finding("clock", Unknown, "the hardware clock of %s cannot be read: %v", status.iface, err).
				remedy("phc_ctl %s cmp", status.iface)}
	}
	return []Finding{status.finding(limit), status.hardwareFinding(apart, limit)}
}

// askPTP tries a few times, because pmc waits only 100 ms for an answer.
func askPTP(ctx context.Context, config string) (ptpStatus, error) {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	for range 5 {
		args := append([]string{"-u", "-b", "0", "-f", config}, ptpQuestions...)
		out, err := exec.CommandContext(ctx, "pmc", args...).Output()
		if status, complete := parsePTPStatus(string(out)); complete {
			return status, nil
		} else if err != nil {
			return status, fmt.Errorf("pmc: %w", err)
		}
	}
	return ptpStatus{}, errors.New("pmc got no reply")
}

// hardwareClockDistance returns how far CLOCK_TAI is at least from the clock of an interface's NIC.
func hardwareClockDistance(iface string) (time.Duration, error) {
	socket, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	defer unix.Close(socket) //nolint:errcheck // it never carries data
	info, err := unix.IoctlGetEthtoolTsInfo(socket, iface)
	if err != nil {
		return 0, err
	}
	clock, err := os.Open(fmt.Sprint("/dev/ptp", info.Phc_index))
	if err != nil {
		return 0, err
	}
	defer clock.Close() //nolint:errcheck // it is only read
	var apart time.Duration
	for range 5 {
		var readings [3]unix.Timespec
		for i, id := range []int32{unix.CLOCK_TAI, unix.FdToClockID(int(clock.Fd())), unix.CLOCK_TAI} {
			if err := unix.ClockGettime(id, &readings[i]); err != nil {
				return 0, err
			}
		}
		before, nic, after := readings[0].Nano(), readings[1].Nano(), readings[2].Nano()
		apart = max(apart, time.Duration(before-nic), time.Duration(nic-after))
	}
	return apart, nil
}
