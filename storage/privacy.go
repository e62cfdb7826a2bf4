package storage

import (
	"errors"
	"slices"

	bolt "go.etcd.io/bbolt"

	"offpeak/grid"
	"offpeak/internal/charging"
	"offpeak/internal/cycle"
)

// MeterData is all that is stored about one meter, but for its secret's hash.
type MeterData struct {
	Site        string               `json:"site"`
	Meter       Meter                `json:"meter"`
	Live        cycle.Household      `json:"live"`
	Requests    []cycle.Acceptance   `json:"requests"`
	Rejections  []cycle.Rejection    `json:"rejections"`
	Days        []cycle.HouseholdDay `json:"days"`
	Readings    []cycle.Reading      `json:"readings"`
	Settlements []cycle.Settlement   `json:"settlements"`
	Plans       []PlannedDevices     `json:"plans"`
	Charging    charging.Home        `json:"charging"`
	SignIns     SignIns              `json:"sign_ins"`
	// Charged is what its chargers measured. Readings has it too, where the home's meter said nothing.
	Charged []cycle.Reading `json:"charged,omitempty"`
	// Expected is the forecasts' copy of its requests.
	Expected []ExpectedDevices `json:"expected,omitempty"`
	// Held is the readings that wait for the operator, and then those that were decided.
	Held        []HeldReading     `json:"held,omitempty"`
	Corrections []Correction      `json:"corrections,omitempty"`
	Statements  []cycle.Statement `json:"statements,omitempty"`
}

// PlannedDevices is a meter's part in one plan's inputs and solution.
type PlannedDevices struct {
	Plan    string        `json:"plan"`
	Horizon cycle.Horizon `json:"horizon"`
	Devices []grid.Device `json:"devices"`
	Runs    []grid.Run    `json:"runs"`
}

// ExpectedDevices is what one plan foresaw of a meter from its past days.
type ExpectedDevices struct {
	Plan    string        `json:"plan"`
	Horizon cycle.Horizon `json:"horizon"`
	Devices []grid.Device `json:"devices"`
}

// ExportMeter gathers a meter's data. It reads every plan's inputs.
func (s *Store) ExportMeter(site, meter string) (MeterData, error) {
	data := MeterData{Site: site}
	var errs [8]error
	data.Meter, errs[0] = s.Meter(site, meter)
	if errs[0] != nil {
		return MeterData{}, errs[0]
	}
	data.Live, errs[0] = s.Household(site, meter)
	data.Requests, errs[1] = s.Requests(site, meter, "", "")
	data.Rejections, errs[2] = s.Rejections(site, meter, 0)
	data.Readings, errs[3] = s.Readings(site, meter, "", "")
	data.Settlements, errs[4] = s.Settlements(site, meter, "", "")
	data.Charging, errs[5] = s.Charging(site, meter)
	data.Charged, errs[6] = query(s, site, func(tx siteTx) ([]cycle.Reading, error) {
		t := tx.table(chargedTable)
		return readingsWithin(t, meter, "", "", func(key string) ([]cycle.Reading, error) { return storedReadings(t, key) })
	})
	errs[7] = s.view(site, func(tx siteTx) error {
		for date := range tx.table(daysTable).dates {
			day, err := tx.day(date, meter)
			if err != nil {
				return err
			}
			if len(day.Schedules) > 0 {
				data.Days = append(data.Days, day)
			}
		}
		return nil
	})
	if err := errors.Join(errors.Join(errs[:]...), s.exportBilling(&data)); err != nil {
		return MeterData{}, err
	}
	var err error
	if data.SignIns, err = s.exportSignIns(site, meter); err != nil {
		return MeterData{}, err
	}
	err = s.eachRecord(site, func(record cycle.Record) error {
		if devices, runs := record.Devices(meter); devices != nil {
			data.Plans = append(data.Plans, PlannedDevices{record.Plan.ID, record.Plan.Horizon, devices, runs})
		}
		if devices := record.ExpectedDevices(meter); devices != nil {
			data.Expected = append(data.Expected, ExpectedDevices{record.Plan.ID, record.Plan.Horizon, devices})
		}
		return nil
	})
	return data, err
}

func (s *Store) exportBilling(data *MeterData) error {
	waiting, waitingErr := s.Held(data.Site, data.Meter.ID)
	decided, decidedErr := s.Reviewed(data.Site, data.Meter.ID, "", "")
	corrections, correctionsErr := s.Corrections(data.Site, data.Meter.ID, "", "")
	data.Held, data.Corrections = slices.Concat(waiting, decided), corrections
	config, err := s.Site(data.Site)
	if errors.Is(err, ErrNotFound) { // the site has only logins so far
		return nil
	} else if err == nil {
		data.Statements, err = s.MeterStatements(config, data.Meter.ID)
	}
	return errors.Join(waitingErr, decidedErr, correctionsErr, err)
}

// eachRecord calls fn outside any transaction, so fn may write.
func (s *Store) eachRecord(site string, fn func(cycle.Record) error) error {
	plans, err := query(s, site, siteTx.revisions)
	if err != nil {
		return err
	}
	for _, plan := range plans {
		record, err := s.Record(site, plan.Date, plan.Revision)
		if errors.Is(err, ErrNotFound) { // pruned meanwhile
			continue
		} else if err != nil {
			return err
		}
		if err := fn(record); err != nil {
			return err
		}
	}
	return nil
}

// EraseMeter removes a meter's data and credential, and its devices from every
// plan's inputs. Only sums over the whole site keep its load. The meter must
// first be gone from the site's [cycle.State], and from any plan being solved.
//
// Erasing takes many transactions; if it is interrupted, run it again. Backups
// made afterwards hold no trace, nor does the file once it is next opened.
func (s *Store) EraseMeter(site, meter string) error {
	s.erasing.Lock()
	defer s.erasing.Unlock()
	err := s.eachRecord(site, func(record cycle.Record) error {
		if !record.Erase(meter) {
			return nil
		}
		rows, err := inputRows(record)
		if err != nil {
			return err
		}
		return s.remove(site, func(tx siteTx) error {
			t := tx.table(inputsTable)
			deleted, err := t.delete(t.under(planKey(record.Plan.Date, record.Plan.Revision)+"/"), 0)
			if err != nil || deleted == 0 { // pruned meanwhile
				return err
			}
			return tx.setRows(rows)
		})
	})
	if err != nil {
		return err
	}
	return s.write(func(tx *bolt.Tx) error {
		if err := (siteTx{site, tx.Bucket(sitesBucket).Bucket([]byte(site))}).eraseMeter(meter); err != nil {
			return err
		}
		return tx.Bucket(metaBucket).Put(erasedKey, []byte("yes"))
	})
}

func (tx siteTx) eraseMeter(meter string) error {
	var rows []row
	for _, spec := range schema {
		if !spec.personal {
			continue
		}
		t, owned := tx.table(spec.name), []string{meter}
		if spec.dated {
			owned = nil
			for date := range t.dates {
				owned = append(owned, dayKey(date, meter))
			}
		}
		for _, key := range owned {
			rows = append(rows, row{table: spec.name, key: key})
			for below := range t.under(key + "/") {
				rows = append(rows, row{table: spec.name, key: below})
			}
		}
	}
	if err := tx.setRows(rows); err != nil {
		return err
	}
	return tx.deleteRejections(func(r cycle.Rejection) bool { return r.Meter == meter })
}

func (s *Store) holdsErasedData() (erased bool, err error) {
	err = s.read(func(tx *bolt.Tx) error {
		erased = tx.Bucket(metaBucket).Get(erasedKey) != nil
		return nil
	})
	return erased, err
}
