package capture

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

func TestTsharkShowsTheFieldsWithTheDissector(t *testing.T) {
	testenv.NeedProgram(t, "tshark")
	home, err := os.MkdirTemp("", "xtplan") //nolint:usetesting // another user cannot reach t.TempDir
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(home) //nolint:errcheck // it is scratch
	script := filepath.Join(home, "xtplan.lua")
	if os.Chmod(home, 0o755) != nil || os.WriteFile(script, []byte(DissectorFor(managedPlan())), 0o644) != nil {
		t.Fatal("cannot write", script)
	}
	tshark := exec.Command("tshark", "-n", "-r", "-", "-X", "lua_script:"+script, "-T", "fields", "-E", "separator=,",
		"-e", "frame.interface_name")
	for _, field := range []string{
		"vl", "plane", "stamp", "round", "cycle", "fragment", "number", "sequence", "verdict", "channel", "bank",
	} {
		tshark.Args = append(tshark.Args, "-e", "xtplan."+field)
	}
	tshark.Args = append(tshark.Args, "-e", "_ws.lua.error")
	packets := append(samples(), samples()[0], samples()[0])
	packets[4].Data, packets[5].Data = packets[4].Data[:62], packets[5].Data[:14]
	packets[4].Time, packets[5].Time = packets[3].Time.Add(1), packets[3].Time.Add(2)
	tshark.Stdin = bytes.NewReader(pcapng(t, packets, 0))
	tshark.Stderr = t.Output()
	tshark.Env = []string{"HOME=" + home}
	if os.Geteuid() == 0 { // tshark runs no script as root
		const nobody = 65534
		tshark.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	const want = `fwd@A:2,40,B,1800000037000000123,2,4000000000,1,,200,forwarded,"é\: agreement from imu1,0,
eth0,9,A,1800000037000000123,,,,77,0,,managers/vote: relayed from mgr1,0,
fwd@A:1,60000,A,,,,,,,no_rule,,,
fwd@A:1,,,,,,,,,not_vl,,,
fwd@A:2,40,B,1800000037000000123,2,4000000000,1,,,forwarded,"é\: agreement from imu1,0,
fwd@A:2,40,B,,,,,,,forwarded,"é\: agreement from imu1,0,
`
	if got, err := tshark.Output(); err != nil || string(got) != want {
		t.Fatalf("%v: got\n%swant\n%s", err, got, want)
	}
}
