package deploy

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"github.com/xtplan/xtplan/internal/node/keys"
)

const (
	planFile = "plan.json"
	clabFile = "xtplan.clab.yml"
)

func keyFile(node string) string { return "keys/" + safeName(node) + ".key" }

// builder writes a new deployment folder. After its first error it writes nothing more.
type builder struct {
	*Rack
	folder, digest  string
	agents, signers []string
	programs        map[string]string // the path of each program's copy, by the path of its source
	extras          []hostFile
	err             error
}

// build writes the deployment to folder. It reuses the keys in the folder old if that has the same plan.
func (r *Rack) build(folder, old string) error {
	b := &builder{
		Rack:     r,
		folder:   folder,
		digest:   r.run().Plan,
		agents:   r.run().Nodes(),
		signers:  keys.Holders(r.plan),
		programs: map[string]string{},
	}
	b.write(planFile, 0o644, r.plan.Write)
	b.writeKeys(old)
	b.copySources()
	b.write("wiring.txt", 0o644, r.wiringText)
	b.write("wiring.csv", 0o644, r.wiringCSV)
	b.write("playbook.yml", 0o644, copyFrom(templates.Open, "templates/playbook.yml"))
	b.write("ansible.cfg", 0o644, fromTemplate("ansible.cfg", len(r.hosts)))
	// Keys and records must not be committed to a repository.
	b.write(".gitignore", 0o644, copyFrom(templates.Open, "templates/gitignore"))
	units, _ := fs.Glob(Units, "units/*") // the pattern is well formed
	for _, name := range units {
		b.write(name, 0o644, copyFrom(Units.Open, name))
	}
	hostFiles := map[*host][]hostFile{}
	for _, h := range r.hosts {
		hostFiles[h] = b.writeHostFiles(h)
		b.write("hosts/"+h.name+"/files.tar", 0o644, func(w io.Writer) error { return b.pack(w, hostFiles[h]) })
	}
	b.write("inventory.yml", 0o644, func(w io.Writer) error { return b.inventory(w, hostFiles) })
	b.write(clabFile, 0o644, b.containerlab)
	return b.err
}

// write creates a file, and fails if it exists: on a case-insensitive file system, two names could collide.
func (b *builder) write(name string, mode fs.FileMode, fill func(io.Writer) error) {
	if b.err != nil {
		return
	}
	name = filepath.Join(b.folder, name)
	if b.err = os.MkdirAll(filepath.Dir(name), mode|mode>>2&0o111); b.err != nil {
		return
	}
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		b.err = err
		return
	}
	w := bufio.NewWriter(file)
	err = fill(w)
	b.err = cmp.Or(b.err, err, w.Flush(), file.Sync(), file.Close()) // The first error causes the others.
}

func copyFrom[F io.ReadCloser](open func(string) (F, error), name string) func(io.Writer) error {
	return func(w io.Writer) error {
		file, err := open(name)
		if err != nil {
			return err
		}
		_, err = io.Copy(w, file)
		return errors.Join(err, file.Close())
	}
}

func (b *builder) copySources() {
	for _, h := range b.hosts {
		source := b.source(h.install)
		if b.programs[source] != "" {
			continue
		}
		name := fmt.Sprint("programs/xtplan-", len(b.programs)+1)
		if deb, _ := isDeb(source); deb { // Parse has already reported any error.
			name += ".deb"
		}
		b.programs[source] = name
		b.write(name, 0o755, copyFrom(os.Open, source))
	}
	for _, w := range b.files {
		mode := fs.FileMode(0o644)
		if info, err := os.Stat(b.source(w)); err == nil && info.Mode()&0o100 != 0 {
			mode = 0o755
		}
		name := "programs/files/" + filepath.Base(w.text)
		b.write(name, mode, copyFrom(os.Open, b.source(w)))
		b.extras = append(b.extras, hostFile{src: name, dest: filesDir + path.Base(name)})
	}
}

func (b *builder) writeKeys(old string) {
	rings := b.reusableKeys(old)
	if rings == nil && b.err == nil {
		rings, b.err = keys.Generate(b.plan, rand.Reader)
	}
	for node, ring := range rings {
		b.write(keyFile(node), 0o600, func(w io.Writer) error { return json.NewEncoder(w).Encode(ring) })
	}
}

// reusableKeys returns the keys in the folder old, or nil unless it has this plan and all of its keys.
func (b *builder) reusableKeys(old string) map[string]*keys.Ring {
	oldPlan, _ := os.ReadFile(filepath.Join(old, planFile))
	newPlan, err := os.ReadFile(filepath.Join(b.folder, planFile))
	if err != nil || !bytes.Equal(oldPlan, newPlan) {
		return nil
	}
	rings := map[string]*keys.Ring{}
	for _, node := range b.signers {
		data, err := os.ReadFile(filepath.Join(old, keyFile(node)))
		if err != nil {
			return nil
		}
		if rings[node], err = keys.Parse(node, data); err != nil {
			return nil
		}
	}
	return rings
}
