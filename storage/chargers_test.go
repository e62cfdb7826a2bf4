package storage_test

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"

	"offpeak/internal/charging"
	"offpeak/internal/saved"
	"offpeak/storage"
)

func charged(meter string, from, to, kWh float64) storage.MeterReading {
	r := reading(meter, firstDay, from, to, kWh)
	r.Charger = true
	return r
}

// plugIn gives a meter a charger, its logins and a charged reading.
func (p *pilot) plugIn(meter string) {
	home := charging.Home{Meter: meter, Devices: saved.Devices{{ID: "car", Car: saved.Car{EnergyKWh: 12}}}, Sessions: []charging.Session{
		{Start: at(firstDay, 21), End: at(firstDay, 23)}, {Start: at(firstDay, 24)},
	}}
	check(p, p.store.PutChargerLogins("elm", storage.Credential{Meter: meter, Hash: []byte("secret of " + meter)}))
	check(p, p.store.ChangeSignIns("elm", []string{meter}, func(s *storage.SignIns) error {
		s.PasswordHash = "secret of " + meter
		s.Invitations = []storage.Pass{{Hash: "secret link", Expires: at(firstDay, 23)}}
		s.Personal = []storage.Pass{{Hash: "secret cookie", Expires: at(firstDay, 1000)}}
		return nil
	}))
	check(p, p.store.Save(storage.Batch{Site: newSite("elm"), Charging: []charging.Home{home}, Readings: []storage.MeterReading{charged(meter, 22, 22.25, 2)}}))
}

func TestChargersCountOnlyWhereTheHomesMeterDoesNot(t *testing.T) {
	readings := []storage.MeterReading{
		charged("h1", 18, 20, 14), charged("h1", 19, 19.1, 0.4), charged("h1", 19.1, 21, 7.6), // two cars
		reading("h1", firstDay, 18, 19, 8), reading("h1", firstDay, 20.5, 22, 3),
	}
	const wantKWh = 8 + (7 + 6) + 3
	for seed := range uint64(8) {
		rand.New(rand.NewPCG(seed, 0)).Shuffle(len(readings), func(i, j int) { readings[i], readings[j] = readings[j], readings[i] })
		p := newPilot(t, openStore(t, newPath(t)), "elm")
		for _, r := range readings {
			p.save(r)
		}
		bill := must(p.store.DaySettlements("elm", firstDay, "", 0))[0]
		totals := must(p.store.Totals("elm", "", ""))[0]
		var meterSlots float64
		for _, meters := range totals.Meters {
			meterSlots += meters
		}
		loadKWh := totals.LoadKW.Integral(at(firstDay, 0), at(firstDay, 24))
		if math.Abs(bill.KWh-wantKWh)+math.Abs(loadKWh-wantKWh)+math.Abs(bill.HoursRead-4)+math.Abs(meterSlots-10) > 1e-9 {
			t.Errorf("seed %d: billed %g kWh in %g hours; the site drew %g kWh, with %g slots reported", seed, bill.KWh, bill.HoursRead, loadKWh, meterSlots)
		}
	}
}

func TestAHomeWithOnlyAChargerIsSettled(t *testing.T) {
	p := newPilot(t, openStore(t, newPath(t)), "elm")
	p.save(charged("h1", 23, 25, 10))
	if days := must(p.store.Settlements("elm", "h1", "", "")); len(days) != 2 || math.Abs(days[0].KWh-5)+math.Abs(days[1].Bill-1.5) > 1e-9 {
		t.Errorf("got %+v", days)
	}
}

func TestChargersAreBackedUpMovedPrunedAndErased(t *testing.T) {
	store := openStore(t, newPath(t))
	p := newPilot(t, store, "elm").live(4, "gone", "gone2")
	p.plugIn("gone")
	p.plugIn("gone2")
	want := contents(store, "elm")
	if data := must(store.ExportMeter("elm", "gone")); len(data.Charging.Sessions) != 2 || len(data.Charged) != 1 ||
		len(data.SignIns.Invitations) != 1 || strings.Contains(asJSON(data), "secret") || strings.Contains(want, "secret") {
		t.Fatalf("the export is %s", asJSON(data))
	}

	backup := t.TempDir() + "/backup.db"
	must(storage.SaveBackup(backup, store.Backup))
	var export bytes.Buffer
	moved := openStore(t, newPath(t))
	check(t, errors.Join(store.ExportSite("elm", &export), moved.ImportSite("elm", &export)))
	for name, copied := range map[string]*storage.Store{"backup": openStore(t, backup), "moved site": moved} {
		if contents(copied, "elm") != want || string(must(copied.ChargerLogin("elm", "gone")).Hash) != "secret of gone" ||
			must(copied.SignIns("elm", "gone")).PasswordHash != "secret of gone" {
			t.Errorf("the %s differs", name)
		}
	}

	must(moved.Prune("elm", firstDay.AddDays(1)))
	if data := must(moved.ExportMeter("elm", "gone")); len(data.Charging.Sessions) != 1 || data.Charged != nil || data.Charging.Devices[0].Car.EnergyKWh != 12 ||
		len(data.SignIns.Invitations) != 0 || len(data.SignIns.Personal) != 1 {
		t.Errorf("pruning left %s and %v", asJSON(data.Charging), data.Charged)
	}

	neighbour := asJSON(must(store.ExportMeter("elm", "gone2")))
	p.state.Forget("gone", at(firstDay, 100))
	p.save()
	export.Reset()
	check(t, errors.Join(store.EraseMeter("elm", "gone"), store.ExportSite("elm", &export)))
	if asJSON(must(store.ExportMeter("elm", "gone2"))) != neighbour {
		t.Error("too much was erased")
	}
	export.Reset()
	p.state.Forget("gone2", at(firstDay, 100))
	p.save()
	check(t, errors.Join(store.EraseMeter("elm", "gone2"), store.ExportSite("elm", &export)))
	if bytes.Contains(export.Bytes(), []byte("gone")) {
		t.Error("a key still names the meter")
	}
}

func TestRevokingAMeterEndsItsChargersLogin(t *testing.T) {
	p := newPilot(t, openStore(t, newPath(t)), "elm")
	p.plugIn("h1")
	check(t, p.store.PutCredentials("elm", storage.Credential{Meter: "h1", Hash: []byte("new")}))
	must(p.store.ChargerLogin("elm", "h1"))
	check(t, p.store.PutCredentials("elm", storage.Credential{Meter: "h1", Revoked: at(firstDay, 0)}))
	if _, err := p.store.ChargerLogin("elm", "h1"); !errors.Is(err, storage.ErrNotFound) {
		t.Errorf("got %v", err)
	}
}

func TestFormat1IsMigratedOnlyWhenOpenedForWriting(t *testing.T) {
	path, released := t.TempDir()+"/old.db", unzipped("format-1.db.gz")
	check(t, os.WriteFile(path, released, 0o600))
	before := must(storage.CheckFile(path))
	reader := must(storage.OpenReadOnly(path))
	want := contents(reader, "elm")
	check(t, reader.Close())
	if before.Format != 1 || !bytes.Equal(must(os.ReadFile(path)), released) {
		t.Fatalf("reading changed the file, or took it for format %d", before.Format)
	}

	store := must(storage.Open(path))
	if after := must(store.Check()); after.Format != 2 || after.Records != before.Records || contents(store, "elm") != want {
		t.Errorf("migrating made %+v of %+v", after, before)
	}
	newPilot(t, store, "elm").plugIn("h1")
	check(t, store.Close())

	db := must(bolt.Open(path, 0o600, nil))
	check(t, errors.Join(db.Update(func(tx *bolt.Tx) error {
		return tx.Bucket([]byte("sites")).Bucket([]byte("oak")).DeleteBucket([]byte("chargers"))
	}), db.Close()))
	if _, err := storage.CheckFile(path); !errors.Is(err, storage.ErrDamaged) {
		t.Errorf("format 2 without one of its tables: %v", err)
	}
}
