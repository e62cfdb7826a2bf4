package web_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"offpeak/test/testenv"
)

func TestTheEMHASSRecipePostsOnlyWhatItFetched(t *testing.T) {
	testenv.Program(t, "curl")
	p, posts := newPilot(t), make(chan string, 10)
	emhass := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { posts <- string(must(io.ReadAll(r.Body))) }))
	defer emhass.Close()
	manual := must(os.ReadFile(filepath.Join(testenv.Root(), "docs", "reference", "integrations.md")))
	recipe := regexp.MustCompile(`(?m)^    .*/prices/emhass.*\n.*`).Find(manual)
	script := strings.NewReplacer("https://offpeak.example", p.HTTPURL(), "http://localhost:5000", emhass.URL).Replace(string(recipe))
	if !strings.Contains(script, p.HTTPURL()) || !strings.Contains(script, emhass.URL) {
		t.Fatalf("the recipe is %q", recipe)
	}

	p.check(exec.Command("sh", "-c", script).Run())
	if post := <-posts; !strings.Contains(post, `"load_cost_forecast":{"2026-10-24T10:00:00Z":0.3`) {
		t.Errorf("it posted %s", post)
	}
	refused := exec.Command("sh", "-c", strings.Replace(script, "/elm/", "/nowhere/", 1)).Run()
	p.Close()
	unreachable := exec.Command("sh", "-c", script).Run()
	if refused == nil || unreachable == nil || len(posts) > 0 {
		t.Errorf("failed fetches gave %v and %v, and %d posts", refused, unreachable, len(posts))
	}
}
