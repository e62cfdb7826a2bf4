package storage

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"offpeak/grid"
	"offpeak/internal/cycle"
)

// chunkBytes is the size of the pieces in which a plan's inputs are stored.
// bbolt needs contiguous pages for a value, and rewrites it with its neighbours.
const chunkBytes = 256 << 10

func planKey(date cycle.Date, revision int) string { return string(date) + "/" + number(revision) }

// solved is the large part of a cycle.Record: the plan's inputs and its solution.
type solved struct {
	Inputs   *cycle.Inputs `json:"inputs"`
	Solution *grid.Plan    `json:"solution"`
}

func inputRows(record cycle.Record) ([]row, error) {
	content, err := json.Marshal(solved{record.Inputs, record.Solution})
	var rows []row
	for chunk := range slices.Chunk(content, chunkBytes) {
		rows = append(rows, row{inputsTable, planKey(record.Plan.Date, record.Plan.Revision) + "/" + number(len(rows)), pack(chunk)})
	}
	return rows, err
}

// dropPlansFrom deletes the day's plans from this plan's revision on, so that it becomes the newest.
// There are any only if the day was planned before, while the clock was far ahead.
func (tx siteTx) dropPlansFrom(plan cycle.Plan) error {
	for _, name := range []tableName{plansTable, inputsTable} {
		t := tx.table(name)
		if _, err := t.delete(t.between(planKey(plan.Date, plan.Revision), string(plan.Date)+afterAll), 0); err != nil {
			return err
		}
	}
	return nil
}

// Plans returns the plan of each day from first to last, newest first, and at
// most limit of them. An empty date or a limit of 0 does not limit. A day's
// plan is its last revision.
func (s *Store) Plans(site string, first, last cycle.Date, limit int) ([]cycle.Plan, error) {
	return query(s, site, func(tx siteTx) ([]cycle.Plan, error) { return tx.plans(first, last, limit) })
}

func (tx siteTx) plans(first, last cycle.Date, limit int) ([]cycle.Plan, error) {
	t := tx.table(plansTable)
	return list[cycle.Plan](t, func(yield func(string, []byte) bool) {
		var previous string
		for key, value := range t.backward(string(first), string(last)+afterAll) {
			date, _, _ := strings.Cut(key, "/")
			if date != previous && !yield(key, value) {
				return
			}
			previous = date
		}
	}, limit)
}

// Plan returns one revision of a day's plan, or the last if revision is 0.
func (s *Store) Plan(site string, date cycle.Date, revision int) (cycle.Plan, error) {
	return query(s, site, func(tx siteTx) (cycle.Plan, error) { return tx.plan(date, revision) })
}

func (tx siteTx) plan(date cycle.Date, revision int) (cycle.Plan, error) {
	t := tx.table(plansTable)
	if revision != 0 {
		return require[cycle.Plan](t, planKey(date, revision), "plan "+cycle.PlanID(date, revision))
	}
	for key, value := range t.backward(string(date)+"/", string(date)+"/"+afterAll) {
		return decode[cycle.Plan](t.place, key, value)
	}
	return cycle.Plan{}, fmt.Errorf("plan for %s of site %s: %w", date, tx.id, ErrNotFound)
}

// Record is Plan with the inputs and the solution, which are as large as the site.
func (s *Store) Record(site string, date cycle.Date, revision int) (cycle.Record, error) {
	return query(s, site, func(tx siteTx) (cycle.Record, error) { return tx.record(date, revision) })
}

func (tx siteTx) record(date cycle.Date, revision int) (cycle.Record, error) {
	plan, err := tx.plan(date, revision)
	if err != nil {
		return cycle.Record{}, err
	}
	t := tx.table(inputsTable)
	var content []byte
	for key, value := range t.under(planKey(date, plan.Revision) + "/") {
		chunk, err := t.content(key, value)
		if err != nil {
			return cycle.Record{}, err
		}
		content = append(content, chunk...)
	}
	var large solved
	if err := json.Unmarshal(content, &large); err != nil {
		return cycle.Record{}, damaged("the inputs of plan %s in site %q cannot be read: %v", plan.ID, tx.id, err)
	}
	return cycle.Record{Plan: plan, Inputs: large.Inputs, Solution: large.Solution}, nil
}

// revisions returns every plan that was made, oldest first.
func (tx siteTx) revisions() ([]cycle.Plan, error) {
	return dated[cycle.Plan](tx.table(plansTable), "", "")
}
