package source

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"
	"testing"
)

// mayCompareKinds are the files that may test for one kind of device, or switch on only some.
var mayCompareKinds = []string{
	"internal/model/device/kinds.go", // which kinds have fast paths
	"internal/cycle/kind.go",         // which rules hold for one kind
	"web/internal/pages/request.go",  // the form
	"web/internal/pages/fit.go",      // its offer of less energy
	"importer/requestrow.go",         // the kinds that a file can hold
}

// kindNames maps each way of writing a kind of device to its constant in package grid.
func kindNames(files map[string]*ast.File) map[string]string {
	names := map[string]string{}
	for name, file := range files {
		for node := range ast.Preorder(file) {
			spec, isSpec := node.(*ast.ValueSpec)
			if isSpec && strings.HasPrefix(name, "grid/") && spec.Type != nil && len(spec.Values) == 1 && types.ExprString(spec.Type) == "Kind" {
				constant := spec.Names[0].Name
				names[constant], names["grid."+constant], names[types.ExprString(spec.Values[0])] = constant, constant, constant
			}
		}
	}
	return names
}

// kindFaults returns where a file would take a new kind for another: a comparison with one kind,
// or a switch that does not name them all.
func kindFaults(file *ast.File, names map[string]string) map[token.Pos]string {
	faults := map[token.Pos]string{}
	for node := range ast.Preorder(file) {
		switch node := node.(type) {
		case *ast.BinaryExpr:
			if (node.Op == token.EQL || node.Op == token.NEQ) && names[types.ExprString(node.X)]+names[types.ExprString(node.Y)] != "" {
				faults[node.Pos()] = "ask for the device's form, or switch on every kind"
			}
		case *ast.SwitchStmt:
			named := map[string]bool{}
			for _, clause := range node.Body.List {
				for _, value := range clause.(*ast.CaseClause).List {
					if kind := names[types.ExprString(value)]; kind != "" {
						named[kind] = true
					}
				}
			}
			missing := slices.DeleteFunc(slices.Compact(slices.Sorted(maps.Values(names))), func(kind string) bool { return named[kind] })
			if len(named) > 0 && len(missing) > 0 {
				faults[node.Pos()] = fmt.Sprint("the switch lacks ", missing)
			}
		}
	}
	return faults
}

func TestKindsAreComparedOnlyWhereAllowed(t *testing.T) {
	positions := token.NewFileSet()
	files := parseTree(t, positions, parser.AllErrors)
	names := kindNames(files)
	if names["grid.Preemptive"] == "" {
		t.Fatalf("the kinds were not found: %v", names)
	}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		if strings.HasSuffix(name, "_test.go") || strings.HasPrefix(name, "test/") || slices.Contains(mayCompareKinds, name) {
			continue
		}
		for at, fault := range kindFaults(files[name], names) {
			t.Errorf("%s: %s", positions.Position(at), fault)
		}
	}
}

func TestABranchThatWouldMistakeAKindIsFound(t *testing.T) {
	names := map[string]string{"grid.Car": "Car", `"car"`: "Car", "grid.Tank": "Tank"}
	for statement, want := range map[string]int{
		"if d.Kind == grid.Car {}":                         1,
		`if "car" != kind {}`:                              1,
		"switch d.Kind { case grid.Car: default: }":        1,
		"switch d.Kind { case grid.Car: case grid.Tank: }": 0,
		"if a.Kind == b.Kind { d.Kind = grid.Car }":        0,
	} {
		file := parseStatement(t, statement)
		if got := len(kindFaults(file, names)); got != want {
			t.Errorf("%s: found %d, want %d", statement, got, want)
		}
	}
}
