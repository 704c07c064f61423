package cmd

import (
	"bytes"
	"encoding/json"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

type importerFunc func(path string) (*types.Package, error)

func (f importerFunc) Import(path string) (*types.Package, error) { return f(path) }

// Type-checking finds the same errors as a build would, in much less time.
func TestXtplanTypeChecksForMacOSAndWindows(t *testing.T) {
	if testing.Short() {
		t.Skip("reads the source of every dependency")
	}
	for _, system := range []string{"darwin", "windows"} {
		list := exec.Command("go", "list", "-deps", "-json=ImportPath,Dir,GoFiles,ImportMap", "./xtplan")
		list.Env = append(os.Environ(), "GOOS="+system, "CGO_ENABLED=0")
		out, err := list.Output()
		if err != nil {
			t.Fatal(system, err)
		}
		files := token.NewFileSet()
		checked := map[string]*types.Package{"unsafe": types.Unsafe}
		for listing := json.NewDecoder(bytes.NewReader(out)); listing.More(); {
			var p struct {
				ImportPath, Dir string
				GoFiles         []string
				ImportMap       map[string]string
			}
			if err := listing.Decode(&p); err != nil {
				t.Fatal(err)
			}
			if checked[p.ImportPath] != nil {
				continue
			}
			var parsed []*ast.File
			for _, name := range p.GoFiles {
				file, err := parser.ParseFile(files, filepath.Join(p.Dir, name), nil, parser.SkipObjectResolution)
				if err != nil {
					t.Fatal(err)
				}
				parsed = append(parsed, file)
			}
			config := types.Config{
				IgnoreFuncBodies: !strings.HasPrefix(p.ImportPath, "github.com/xtplan/"),
				Importer: importerFunc(func(path string) (*types.Package, error) {
					if vendored := p.ImportMap[path]; vendored != "" {
						path = vendored
					}
					return checked[path], nil
				}),
			}
			if checked[p.ImportPath], err = config.Check(p.ImportPath, files, parsed, nil); err != nil {
				t.Fatalf("for %s: %v", system, err)
			}
		}
		if checked["github.com/xtplan/xtplan/internal/fabric/sim"] == nil {
			t.Fatal("the simulator was not among the packages for", system)
		}
	}
}
