package source

import (
	"go/parser"
	"go/token"
	"maps"
	"path"
	"slices"
	"strings"
	"testing"
)

// layers is the import order. A package may depend on its own layer and on earlier ones.
// A folder stands for all that is in it. A package that is in no layer, such as importer,
// is bound by the packages that import it.
var layers = [][]string{
	{"grid"},
	{"internal/model"},
	{"scheduler"},
	{"pricing"},
	{"internal/cycle"},
	{"internal/solver", "storage"},
	{"internal/admin"},
	{"daemon"},
	{"web", "simulator"},
	{"internal/cli"},
	{"cmd"},
	{"test"},
}

// layerOf returns a package's index in layers, or -1.
func layerOf(pkg string) int {
	return slices.IndexFunc(layers, func(folders []string) bool {
		return slices.ContainsFunc(folders, func(folder string) bool { return strings.HasPrefix(pkg+"/", folder+"/") })
	})
}

// importGraph says which of the module's packages each one imports, outside its tests.
type importGraph map[string][]string

// wrongWay returns the chains of imports that end in a later layer than they begin in.
func (g importGraph) wrongWay() (chains []string) {
	var follow func(from int, chain []string)
	follow = func(from int, chain []string) {
		for _, next := range g[chain[len(chain)-1]] {
			longer := append(slices.Clone(chain), next)
			if to := layerOf(next); to > from {
				chains = append(chains, strings.Join(longer, " imports "))
			} else if to < 0 && !slices.Contains(chain, next) {
				follow(from, longer)
			}
		}
	}
	for _, pkg := range slices.Sorted(maps.Keys(g)) {
		if from := layerOf(pkg); from >= 0 {
			follow(from, []string{pkg})
		}
	}
	return chains
}

func TestImportsFollowTheLayers(t *testing.T) {
	graph := importGraph{}
	for name, file := range parseTree(t, token.NewFileSet(), parser.ImportsOnly) {
		pkg := path.Dir(name)
		for _, spec := range file.Imports {
			imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), "offpeak/")
			if ours && !strings.HasSuffix(name, "_test.go") && !slices.Contains(graph[pkg], imported) {
				graph[pkg] = append(graph[pkg], imported)
			}
		}
	}
	if !slices.Contains(graph["scheduler"], "grid") {
		t.Fatalf("the imports were not found: %v", graph)
	}
	for _, chain := range graph.wrongWay() {
		t.Errorf("%s, which is in a later layer", chain)
	}
}

func TestAnImportOfALaterLayerIsFound(t *testing.T) {
	got := importGraph{
		"simulator":      {"daemon", "internal/cli/service", "meters"},
		"internal/cycle": {"grid", "meters"},
		"meters":         {"storage"},
	}.wrongWay()
	want := []string{"internal/cycle imports meters imports storage", "simulator imports internal/cli/service"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
