//go:build compat

package compat

import (
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"offpeak/test/testenv"
)

const module = "offpeak"

// api is the module's types that another program can reach, by names such as "internal/cycle.Site".
// They are those of the exported packages, and the internal ones that their signatures, fields
// and methods lead to.
type api map[string]*types.Named

func loadAPI(t *testing.T, v version) api {
	exportFiles := map[string]string{}
	for line := range strings.Lines(run(t, v.dir, "go", "list", "-buildvcs=false", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}", "./...")) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		exportFiles[path] = file
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exportFiles[path]) })
	a := api{}
	for path, file := range exportFiles {
		if !strings.HasPrefix(path, module+"/") || isInternal(path) || file == "" {
			continue
		}
		pkg, err := packages.Import(path)
		must(t, err)
		for _, name := range pkg.Scope().Names() {
			a.addObject(pkg.Scope().Lookup(name))
		}
	}
	return a
}

func isInternal(path string) bool { return slices.Contains(strings.Split(path, "/"), "internal") }

func (a api) addObject(object types.Object) {
	if field, ok := object.(*types.Var); object.Exported() || ok && field.Embedded() {
		a.add(object.Type())
	}
}

func (a api) add(typ types.Type) {
	switch typ := types.Unalias(typ).(type) {
	case *types.Named:
		a.addNamed(typ)
	case *types.Struct:
		for field := range typ.Fields() {
			a.addObject(field)
		}
	case *types.Interface:
		for method := range typ.Methods() {
			a.addObject(method)
		}
	case *types.Signature:
		for _, v := range slices.AppendSeq(slices.Collect(typ.Params().Variables()), typ.Results().Variables()) {
			a.add(v.Type())
		}
	case *types.Map:
		a.add(typ.Key())
		a.add(typ.Elem())
	case interface{ Elem() types.Type }: // a pointer, slice, array or channel
		a.add(typ.Elem())
	}
}

func (a api) addNamed(typ *types.Named) {
	for argument := range typ.TypeArgs().Types() {
		a.add(argument)
	}
	if typ.Obj().Pkg() == nil { // error
		return
	}
	name, ours := strings.CutPrefix(typ.Obj().Pkg().Path()+"."+typ.Obj().Name(), module+"/")
	if !ours || a[name] != nil {
		return
	}
	a[name] = typ
	a.add(typ.Underlying())
	for method := range typ.Methods() {
		a.addObject(method)
	}
}

// keys returns the fields' names in configurations and payloads, which apidiff does not compare.
func (a api) keys() surface {
	s := newSurface()
	for name, typ := range a {
		fields, ok := typ.Underlying().(*types.Struct)
		for i := 0; ok && i < fields.NumFields(); i++ {
			for _, format := range []string{"yaml", "json"} {
				if key, _, _ := strings.Cut(reflect.StructTag(fields.Tag(i)).Get(format), ","); key != "" && key != "-" {
					s.offer("%s key %s of %s", format, key, name)
				}
			}
		}
	}
	return s
}

// changedName finds the package and the name in a line of apidiff's, such as
// "- ./internal/cycle.(*State).Submit: removed" or "- package offpeak/grid: removed".
var changedName = regexp.MustCompile(`^- (?:package ` + module + `/([^:]+)|\./([^.]+)\.[(*]*(\w+))`)

// apiBreaks returns apidiff's incompatible changes, but for those to internals that are out of reach.
func apiBreaks(t *testing.T, release, candidate version, reachable api) (found []string) {
	apidiff := os.Getenv("APIDIFF")
	if apidiff == "" {
		t.Fatal("APIDIFF must be the path of apidiff; `make compat` installs it and sets that")
	}
	export := func(v version) string {
		file := filepath.Join(t.TempDir(), "api")
		run(t, v.dir, apidiff, "-m", "-w", file, module)
		return file
	}
	for line := range strings.Lines(run(t, testenv.Root(), apidiff, "-m", "-incompatible", "-allow-internal", export(release), export(candidate))) {
		if changed := changedName.FindStringSubmatch(line); changed != nil {
			if pkg := changed[1] + changed[2]; isInternal(pkg) && reachable[pkg+"."+changed[3]] == nil {
				continue
			}
		}
		found = append(found, "Go API "+strings.TrimSpace(line))
	}
	return found
}
