package guest

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"
)

// Root is what an initramfs holds besides busybox.
type Root struct {
	// Modules are loaded in this order, after those that they depend on.
	Modules []string
	// Programs are copied from the host's PATH with their libraries, and hide busybox's of the same name.
	Programs []string
	// Files maps absolute paths in the guest to files of the host. All are executable.
	Files map[string]string
	// Script runs as process 1 in busybox's shell, with /proc, /sys and /dev mounted and the modules loaded.
	Script string
}

const initPreamble = `#!/bin/busybox sh
/bin/busybox mkdir -p /proc /sys /dev /tmp /run
/bin/busybox mount -t proc proc /proc
/bin/busybox --install -s /bin
export PATH=/usr/local/bin:/bin
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
exec </dev/null >/dev/console 2>&1
`

// WriteInitramfs writes an initramfs for this kernel. It needs a statically linked busybox on the PATH.
func (k Kernel) WriteInitramfs(file string, root Root) error {
	busybox, err := exec.LookPath("busybox")
	if err != nil {
		return err
	}
	files := map[string]string{"/bin/busybox": busybox}
	maps.Copy(files, root.Files)
	script := bytes.NewBufferString(initPreamble)
	for _, name := range root.Programs {
		if err := addProgram(files, name); err != nil {
			return err
		}
		// Busybox's shell prefers its own commands to those on the PATH.
		fmt.Fprintf(script, "alias %s=/usr/local/bin/%[1]s\n", path.Base(name))
	}
	modules, err := k.moduleFiles(root.Modules)
	if err != nil {
		return err
	}
	for _, module := range modules {
		inGuest := "/modules/" + path.Base(module)
		files[inGuest] = module
		fmt.Fprintf(script, "insmod %s || exit\n", inGuest)
	}
	script.WriteString(root.Script)

	a := archive{folders: map[string]bool{"/": true}}
	a.addFile("/init", script.Bytes())
	for _, name := range slices.Sorted(maps.Keys(files)) {
		data, err := os.ReadFile(files[name])
		if err != nil {
			return err
		}
		a.addFile(name, data)
	}
	a.addEntry("TRAILER!!!", 0, nil)
	return os.WriteFile(file, a.Bytes(), 0o644)
}

func addProgram(files map[string]string, name string) error {
	program, err := exec.LookPath(name)
	if err != nil {
		return err
	}
	files["/usr/local/bin/"+path.Base(name)] = program
	libraries, _ := exec.Command("ldd", program).Output() // It fails for a static program, which needs none.
	for word := range strings.FieldsSeq(string(libraries)) {
		if path.IsAbs(word) {
			files[word] = word
		}
	}
	return nil
}

// archive is a cpio archive in the "newc" format, which the kernel unpacks at boot.
type archive struct {
	bytes.Buffer
	folders map[string]bool
}

func (a *archive) addFile(name string, data []byte) {
	a.addFolder(path.Dir(name))
	a.addEntry(name[1:], 0o100755, data)
}

func (a *archive) addFolder(name string) {
	if !a.folders[name] {
		a.addFolder(path.Dir(name))
		a.addEntry(name[1:], 0o040755, nil)
		a.folders[name] = true
	}
}

func (a *archive) addEntry(name string, mode int, data []byte) {
	const modeField, linksField, sizeField, nameSizeField = 1, 4, 6, 11
	header := [13]int{modeField: mode, linksField: 1, sizeField: len(data), nameSizeField: len(name) + 1}
	a.WriteString("070701")
	for _, field := range header {
		fmt.Fprintf(a, "%08x", field)
	}
	for _, part := range [][]byte{[]byte(name + "\x00"), data} {
		a.Write(part)
		a.Write(make([]byte, -a.Len()&3))
	}
}
