package source

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"testing"
)

// hiddenAssignments returns where an if or a switch changes a variable before its test, as in
// `if left -= x; left < 0`. Declaring one with := is fine, and so is `if x, err = f(); err != nil`.
func hiddenAssignments(file *ast.File) (found []token.Pos) {
	for node := range ast.Preorder(file) {
		switch node := node.(type) {
		case *ast.IfStmt:
			if assigns(node.Init) && types.ExprString(node.Cond) != "err != nil" {
				found = append(found, node.Pos())
			}
		case *ast.SwitchStmt:
			if assigns(node.Init) {
				found = append(found, node.Pos())
			}
		}
	}
	return found
}

func assigns(statement ast.Stmt) bool {
	assignment, isAssignment := statement.(*ast.AssignStmt)
	_, isCount := statement.(*ast.IncDecStmt)
	return isCount || isAssignment && assignment.Tok != token.DEFINE
}

func TestNoAssignmentHidesInAnIf(t *testing.T) {
	positions := token.NewFileSet()
	files := parseTree(t, positions, parser.AllErrors)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		for _, at := range hiddenAssignments(files[name]) {
			t.Errorf("%s: make the assignment a statement of its own", positions.Position(at))
		}
	}
}

func TestAHiddenAssignmentIsFound(t *testing.T) {
	for statement, want := range map[string]int{
		"if left -= x; left < 0 {}":      1,
		"if n++; n > 3 {}":               1,
		"switch x = f(); x {}":           1,
		"if x := f(); x < 0 {}":          0,
		"if x, err = f(); err != nil {}": 0,
	} {
		file := parseStatement(t, statement)
		if got := len(hiddenAssignments(file)); got != want {
			t.Errorf("%s: found %d, want %d", statement, got, want)
		}
	}
}
