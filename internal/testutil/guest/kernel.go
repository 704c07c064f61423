// Package guest boots Debian's own kernel under QEMU, so that tests meet a stock kernel and real
// drivers. The processors and NICs are emulated, which needs no privilege, and a guest has no route out.
//
// No test downloads anything: 'make kernel' unpacks the kernel into a cache, without installing it.
package guest

import (
	"bytes"
	"debug/elf"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

// Kernel is an unpacked kernel package.
type Kernel struct {
	Version string // as 'uname -r' prints it
	Image   string // the path of vmlinuz
	Modules string // the path of lib/modules/VERSION, which has no modules.dep
}

// FindKernel returns the kernel in the folder $XTPLAN_KERNEL, or else the one that 'make kernel' unpacked.
func FindKernel() (Kernel, error) {
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" {
		return Kernel{}, errors.New("a guest borrows its host's programs, so it needs Linux on amd64")
	}
	root := os.Getenv("XTPLAN_KERNEL")
	if root == "" {
		cache, err := os.UserCacheDir()
		if err != nil {
			return Kernel{}, err
		}
		root = filepath.Join(cache, "xtplan", "kernel")
	}
	images, err := fs.Glob(os.DirFS(root), "boot/vmlinuz-*")
	if err != nil || len(images) != 1 {
		return Kernel{}, fmt.Errorf("%s must hold one kernel for the guests; run 'make kernel'", root)
	}
	version := strings.TrimPrefix(images[0], "boot/vmlinuz-")
	return Kernel{
		Version: version,
		Image:   filepath.Join(root, images[0]),
		Modules: filepath.Join(root, "lib", "modules", version),
	}, nil
}

// moduleFiles returns the files of the named modules and of all that they depend on, in an order for loading.
func (k Kernel) moduleFiles(names []string) (files []string, err error) {
	byName := map[string]string{}
	err = filepath.WalkDir(k.Modules, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && filepath.Ext(path) == ".ko" {
			byName[moduleKey(strings.TrimSuffix(entry.Name(), ".ko"))] = path
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	var add func(names []string) error
	add = func(names []string) error {
		for _, name := range names {
			file := byName[moduleKey(name)]
			if file == "" {
				return fmt.Errorf("kernel %s has no module %s", k.Version, name)
			}
			if slices.Contains(files, file) {
				continue
			}
			needed, err := dependencies(file)
			if err != nil {
				return err
			}
			if err := add(needed); err != nil {
				return err
			}
			files = append(files, file)
		}
		return nil
	}
	err = add(names)
	return files, err
}

// moduleKey spells a module's name as the kernel does.
func moduleKey(name string) string { return strings.ReplaceAll(name, "-", "_") }

func dependencies(module string) ([]string, error) {
	file, err := elf.Open(module)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // it was only read
	section := file.Section(".modinfo")
	if section == nil {
		return nil, fmt.Errorf("%s is not a kernel module", module)
	}
	info, err := section.Data()
	for field := range bytes.SplitSeq(info, []byte{0}) {
		if list, ok := strings.CutPrefix(string(field), "depends="); ok && list != "" {
			return strings.Split(list, ","), nil
		}
	}
	return nil, err
}
