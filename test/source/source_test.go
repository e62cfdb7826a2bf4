// Package source holds the rules for the source code that no linter checks.
package source

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"offpeak/test/testenv"
)

// parseTree returns the checkout's Go files, by their paths from its top.
func parseTree(t *testing.T, positions *token.FileSet, mode parser.Mode) map[string]*ast.File {
	t.Helper()
	tree, files := os.DirFS(testenv.Root()), map[string]*ast.File{}
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		if entry.IsDir() && (strings.HasPrefix(entry.Name(), ".") || slices.Contains([]string{"bin", "dist", "node_modules", "testdata"}, entry.Name())) {
			return fs.SkipDir
		}
		if path.Ext(name) != ".go" {
			return nil
		}
		text, err := fs.ReadFile(tree, name)
		if err == nil {
			files[name], err = parser.ParseFile(positions, name, text, mode|parser.SkipObjectResolution)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

// parseStatement returns a file that holds only the statement.
func parseStatement(t *testing.T, statement string) *ast.File {
	t.Helper()
	file, err := parser.ParseFile(token.NewFileSet(), "", "package p; func _() { "+statement+" }", 0)
	if err != nil {
		t.Fatal(err)
	}
	return file
}
