// Package api_test holds the public surface to what releases have promised. The
// tests of commands.txt and of the frozen files are in package cmd.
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

// public reads every file that another module can import, for any system.
func public(t *testing.T) map[string][]*ast.File {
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
	for dir, files := range public(t) {
		for _, file := range files {
			for _, decl := range file.Decls {
				describe(decl, func(format string, args ...any) {
					lines = append(lines, dir+": "+fmt.Sprintf(format, args...))
				})
			}
		}
	}
	testenv.Listing(t, "go.txt", lines)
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

// describeValue leaves out a plain number's value, as limits and formats may rise.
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

// describeType gives an interface in one line, since one more method would break those who implement it.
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

// signature leaves out the names, which are no promise.
func signature(f *ast.FuncType) string {
	only := func(fields *ast.FieldList) (all []string) {
		for i := 0; fields != nil && i < len(fields.List); i++ {
			all = append(all,
				slices.Repeat([]string{types.ExprString(fields.List[i].Type)}, max(1, len(fields.List[i].Names)))...)
		}
		return all
	}
	return strings.TrimSuffix(fmt.Sprintf("(%s) (%s)",
		strings.Join(only(f.Params), ", "), strings.Join(only(f.Results), ", ")), " ()")
}
