package guest

import (
	"debug/elf"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

// Need returns the kernel, or ends the test if this machine cannot boot a guest.
func Need(t testing.TB) Kernel {
	t.Helper()
	testenv.NeedProgram(t, QEMU, "busybox", "timeout")
	kernel, err := FindKernel()
	testenv.Need(t, errors.Join(err, checkBusybox()))
	return kernel
}

func checkBusybox() error {
	path, err := exec.LookPath("busybox")
	if err != nil {
		return err
	}
	file, err := elf.Open(path)
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // it was only read
	if file.Section(".interp") != nil {
		return fmt.Errorf("%s needs shared libraries; install busybox-static", path)
	}
	return nil
}

// Run boots the machine from root, runs root's script under 'set -e', and returns what the script
// printed. The error includes the console, if the script fails or does not end in time.
func Run(t testing.TB, m Machine, root Root, timeout time.Duration) (string, error) {
	t.Helper()
	const passed = "the script ended with status 0\n"
	folder := t.TempDir()
	m.Initramfs = filepath.Join(folder, "initramfs")
	// The script has a serial port of its own, so that no message of the kernel lands in the middle of a line.
	outputFile := filepath.Join(folder, "output")
	m.Args = slices.Concat(m.Args, []string{"-serial", "file:" + outputFile})
	root.Script = "(\n(\nset -e\n" + root.Script + "\n)\n" +
		"echo \"the script ended with status $?\"\n" +
		"stty sane </dev/ttyS1 # waits until all is sent\n" +
		") >/dev/ttyS1 2>&1\nreboot -f\n"
	if err := m.Kernel.WriteInitramfs(m.Initramfs, root); err != nil {
		t.Fatal(err)
	}
	console, qemuErr := m.Command(t.Context(), timeout).CombinedOutput()
	raw, readErr := os.ReadFile(outputFile)
	output, ok := strings.CutSuffix(strings.ReplaceAll(string(raw), "\r\n", "\n"), passed)
	if err := errors.Join(qemuErr, readErr); err != nil {
		return output, fmt.Errorf("QEMU failed, or ran for over %v: %w\n%s", timeout, err, console)
	}
	if !ok {
		return output, fmt.Errorf("the guest's script failed; its console shows:\n%s", console)
	}
	return output, nil
}
