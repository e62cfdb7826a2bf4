package benchmark

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"offpeak/pricing"
)

// Problem is a problem file, with its best known net revenue if there is one.
type Problem struct {
	Name, Path string
	BestKnown  float64
}

// FindProblems lists the given files and the JSON files in the given folders. Best known
// values come from a reference.json one folder above a problem.
func FindProblems(paths []string) ([]Problem, error) {
	var problems []Problem
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return nil, err
		}
		files := []string{path}
		if info.IsDir() {
			files, _ = filepath.Glob(filepath.Join(path, "*.json"))
			if len(files) == 0 {
				return nil, fmt.Errorf("%s: has no .json files", path)
			}
		}
		for _, file := range files {
			p := Problem{Name: strings.TrimSuffix(filepath.Base(file), ".json"), Path: file}
			if p.BestKnown, err = bestKnown(filepath.Join(filepath.Dir(file), "..", "reference.json"), p.Name); err != nil {
				return nil, err
			}
			problems = append(problems, p)
		}
	}
	return problems, nil
}

func bestKnown(path, name string) (float64, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	var reference map[string]struct {
		BestKnown float64 `json:"best_known"`
	}
	if err == nil {
		err = json.Unmarshal(data, &reference)
	}
	if err != nil {
		return 0, fmt.Errorf("%s: %w", path, err)
	}
	return reference[name].BestKnown, nil
}

// Contender is a method with its flags for offpeak solve.
type Contender struct {
	Name  string
	Flags []string
}

// ParseContender reads METHOD, with an optional @LIMIT and then an optional xEFFORT.
func ParseContender(text string) (Contender, error) {
	method, rest, _ := strings.Cut(text, "@")
	limit, effort, scaled := strings.Cut(rest, "x")
	c := Contender{Name: text, Flags: []string{"--method", method}}
	if !slices.Contains(pricing.Methods(), method) {
		return c, fmt.Errorf("%q: the method must be one of %s", text, strings.Join(pricing.Methods(), ", "))
	}
	if limit != "" {
		if _, err := time.ParseDuration(limit); err != nil {
			return c, fmt.Errorf("%q: the time limit must look like 5s", text)
		}
		c.Flags = append(c.Flags, "--time-limit", limit)
	}
	if scaled {
		if _, err := strconv.ParseFloat(effort, 64); err != nil {
			return c, fmt.Errorf("%q: the effort must be a number", text)
		}
		c.Flags = append(c.Flags, "--effort", effort)
	}
	return c, nil
}
