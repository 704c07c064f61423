// Package api_test checks the exported Go API against go.txt, which lists what releases have
// promised. The tests of commands.txt and of the frozen files are in package cmd.
package api_test

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

// parsePublicPackages parses every file that another module can import, for all operating systems.
func parsePublicPackages(t *testing.T) map[string][]*ast.File {
	packages := map[string][]*ast.File{}
	err := filepath.WalkDir("..", func(path string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case d.IsDir() && path != ".." &&
			(slices.Contains([]string{"internal", "testdata"}, d.Name()) || d.Name()[0] == '.'):
			return fs.SkipDir
		case !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go"):
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if dir := filepath.ToSlash(filepath.Dir(path))[len("../"):]; err == nil && file.Name.Name != "main" {
			packages[dir] = append(packages[dir], file)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return packages
}

func TestExportedNamesAreThoseListed(t *testing.T) {
	var lines []string
	for dir, files := range parsePublicPackages(t) {
		for _, file := range files {
			for _, decl := range file.Decls {
				describe(decl, func(format string, args ...any) {
					lines = append(lines, dir+": "+fmt.Sprintf(format, args...))
				})
			}
		}
	}
	testenv.CheckListing(t, "go.txt", lines)
}

type lister func(format string, args ...any)

func describe(decl ast.Decl, list lister) {
	if f, ok := decl.(*ast.FuncDecl); ok && f.Name.IsExported() {
		if f.Recv == nil {
			list("func %s%s", f.Name, signature(f.Type))
		} else if on := types.ExprString(f.Recv.List[0].Type); ast.IsExported(strings.TrimPrefix(on, "*")) {
			list("method (%s) %s%s", on, f.Name, signature(f.Type))
		}
	}
	if d, ok := decl.(*ast.GenDecl); ok {
		for place, spec := range d.Specs {
			switch spec := spec.(type) {
			case *ast.TypeSpec:
				describeType(spec, list)
			case *ast.ValueSpec:
				describeValue(d.Tok, place, spec, list)
			}
		}
	}
}

// describeValue omits the value of an untyped constant, because limits and format numbers may increase.
func describeValue(kind token.Token, place int, spec *ast.ValueSpec, list lister) {
	for i, name := range spec.Names {
		switch {
		case !name.IsExported():
		case spec.Values == nil:
			list("%s %s, at place %d of its block", kind, name, place)
		case spec.Type != nil:
			list("%s %s %s = %s", kind, name, types.ExprString(spec.Type), types.ExprString(spec.Values[i]))
		default:
			list("%s %s", kind, name)
		}
	}
}

// describeType lists an interface on one line, because adding a method would break its implementations.
func describeType(spec *ast.TypeSpec, list lister) {
	if !spec.Name.IsExported() {
		return
	}
	switch t := spec.Type.(type) {
	case *ast.StructType:
		list("type %s struct", spec.Name)
		for _, field := range t.Fields.List {
			if field.Names == nil {
				list("field %s embeds %s", spec.Name, types.ExprString(field.Type))
			}
			for _, name := range field.Names {
				if name.IsExported() {
					list("field %s.%s %s", spec.Name, name, types.ExprString(field.Type))
				}
			}
		}
	case *ast.InterfaceType:
		var methods []string
		for _, m := range t.Methods.List {
			if f, ok := m.Type.(*ast.FuncType); ok {
				methods = append(methods, m.Names[0].Name+signature(f))
			} else {
				methods = append(methods, types.ExprString(m.Type))
			}
		}
		list("type %s interface { %s }", spec.Name, strings.Join(slices.Sorted(slices.Values(methods)), "; "))
	default:
		list("type %s %s", spec.Name, types.ExprString(t))
	}
}

// signature formats a function's types. Parameter names are left out, because they may change.
func signature(f *ast.FuncType) string {
	typeList := func(fields *ast.FieldList) string {
		var all []string
		for i := 0; fields != nil && i < len(fields.List); i++ {
			field := fields.List[i]
			for range max(1, len(field.Names)) {
				all = append(all, types.ExprString(field.Type))
			}
		}
		return strings.Join(all, ", ")
	}
	return strings.TrimSuffix(fmt.Sprintf("(%s) (%s)", typeList(f.Params), typeList(f.Results)), " ()")
}
