package solver

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"reflect"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/pricing"
)

// TestMain lets the test binary play the child, sound or faulty.
func TestMain(m *testing.M) {
	if len(os.Args) != 3 || os.Args[1] != ChildCommand {
		os.Exit(m.Run())
	}
	if err := playChild(os.Args[2]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func playChild(role string) error {
	if role == "sound" {
		return Serve(context.Background(), os.Stdin, os.Stdout)
	}
	var o childInput
	if err := json.NewDecoder(os.Stdin).Decode(&o); err != nil {
		return err
	}
	plan, err := pricing.Solve(context.Background(), o.Job.Problem, pricing.Options{Method: "base"})
	if err != nil {
		return err
	}
	reports := json.NewEncoder(os.Stdout)
	if err := reports.Encode(report{Plan: plan}); err != nil {
		return err
	}
	switch role {
	case "crash":
		panic("index out of range")
	case "hang":
		time.Sleep(time.Hour)
	case "lie":
		plan.Households[0].Devices[0].PowerKW[0] /= 2
		return reports.Encode(report{Plan: plan, Final: true})
	case "exhaust_memory":
		if err := limitMemory(int64(o.MemoryLimitMiB) << 20); err != nil {
			return err
		}
		var blocks [][]byte
		for range 16 {
			blocks = append(blocks, make([]byte, o.MemoryLimitMiB<<20/4))
		}
		runtime.KeepAlive(blocks)
	}
	return nil
}

func child(role string) Child { return Child{Command: []string{os.Args[0], ChildCommand, role}} }

func job(t *testing.T) Job {
	t.Helper()
	problem, err := grid.ParseProblem([]byte(`{"slots": 4, "slot_minutes": 60, "price_max": 10, "peak_cost": 5,
		"households": [{"id": "h1", "devices": [
		{"id": "ev", "kind": "preemptive", "from": 0, "to": 4, "energy_kwh": 10, "max_kw": 7, "delay_cost": 0.5}]}]}`))
	if err != nil {
		t.Fatal(err)
	}
	return Job{Problem: problem, Effort: 0.02}
}

func TestChildGivesThePlanThatThisProcessWould(t *testing.T) {
	want, err := InProcess{}.Solve(t.Context(), job(t))
	if err != nil {
		t.Fatal(err)
	}
	got, err := child("sound").Solve(t.Context(), job(t))
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestChildPassesOnARefusal(t *testing.T) {
	unknown := job(t)
	unknown.Method = "guess"
	if plan, err := child("sound").Solve(t.Context(), unknown); plan != nil || err == nil || !strings.Contains(err.Error(), "guess") {
		t.Errorf("got %v, %v", plan, err)
	}
}

func TestAFailingChildLeavesItsBestVerifiedPlan(t *testing.T) {
	for role, want := range map[string]string{
		"crash":          "index out of range",
		"hang":           ErrOverrun.Error(),
		"lie":            ErrUnverified.Error(),
		"exhaust_memory": ErrMemory.Error(),
	} {
		t.Run(role, func(t *testing.T) {
			t.Parallel()
			faulty, work := child(role), job(t)
			switch role {
			case "hang":
				faulty.Grace, work.TimeLimit = 2*time.Second, time.Second
			case "exhaust_memory":
				if runtime.GOOS != "linux" {
					t.Skip("memory is limited on Linux only")
				}
				if build, ok := debug.ReadBuildInfo(); ok && slices.Contains(build.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
					t.Skip("the race detector's own memory meets the limit first")
				}
				faulty.MemoryLimitMiB = 512
			}
			plan, err := faulty.Solve(t.Context(), work)
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got error %v, want %q", err, want)
			}
			if plan == nil || !plan.CutOff || plan.PeakKW != 7 || plan.Households[0].Devices[0].PowerKW[0] != 7 {
				t.Errorf("got plan %+v, want the base case, cut off", plan)
			}
		})
	}
}

func TestServeEndsWithItsParent(t *testing.T) {
	long := job(t)
	long.Effort = 1000
	text, err := json.Marshal(childInput{Job: long})
	if err != nil {
		t.Fatal(err)
	}
	// The input ends after the job, as it does when the parent is killed.
	if err := Serve(t.Context(), strings.NewReader(string(text)), io.Discard); !errors.Is(err, errOrphaned) {
		t.Errorf("got %v", err)
	}
}
