package storage

import (
	"strconv"

	bolt "go.etcd.io/bbolt"
)

const formatVersion = 2

type tableName string

// The tables of a site, with their keys.
const (
	alertsTable        tableName = "alerts"         // siteKey
	configTable        tableName = "config"         // siteKey, booksKey, tariffKey and a month
	householdsTable    tableName = "households"     // meter
	metersTable        tableName = "meters"         // meter
	credentialsTable   tableName = "credentials"    // meter
	rejectionsTable    tableName = "rejections"     // number
	plansTable         tableName = "plans"          // date/revision
	chargersTable      tableName = "chargers"       // meter
	chargerLoginsTable tableName = "charger-logins" // meter
	signInsTable       tableName = "sign-ins"       // meter
	inputsTable        tableName = "inputs"         // date/revision/number
	loadsTable         tableName = "loads"          // date
	totalsTable        tableName = "totals"         // date
	daysTable          tableName = "days"           // date/meter
	readingsTable      tableName = "readings"       // date/meter
	chargedTable       tableName = "charged"        // date/meter
	requestsTable      tableName = "requests"       // date/meter/number
	heldTable          tableName = "held"           // meter/id
	reviewedTable      tableName = "reviewed"       // date/meter/id
	correctionsTable   tableName = "corrections"    // date/meter/number
	monthsTable        tableName = "months"         // month
	billsTable         tableName = "bills"          // date/meter
	carriedTable       tableName = "carried"        // month/meter/date
	statementsTable    tableName = "statements"     // month/meter
)

const siteKey = "site"

// tableSpec is all that migration, checks, retention, erasure and moves know of a table.
type tableSpec struct {
	name tableName
	// since is the format that brought it.
	since int
	// live says that it is checked on opening, however large the file.
	live bool
	// dated says that its keys begin with a date, by which retention cuts it.
	dated bool
	// personal says that its keys name a meter, after the date if they have one.
	personal bool
	// kept says that retention spares it although it is dated.
	kept bool
}

// schema lists the tables. To add one, add its line, and raise formatVersion if the
// present one has been released. Retention goes in this order: a plan before its inputs.
var schema = []tableSpec{
	{name: configTable, since: 1, live: true},
	{name: householdsTable, since: 1, live: true, personal: true},
	{name: metersTable, since: 1, live: true, personal: true},
	{name: credentialsTable, since: 1, live: true, personal: true},
	{name: rejectionsTable, since: 1, live: true},
	{name: plansTable, since: 1, live: true, dated: true},
	{name: alertsTable, since: 2, live: true},
	{name: chargersTable, since: 2, live: true, personal: true},
	{name: chargerLoginsTable, since: 2, live: true, personal: true},
	{name: signInsTable, since: 2, live: true, personal: true},
	{name: inputsTable, since: 1, dated: true},
	{name: loadsTable, since: 1, dated: true},
	{name: totalsTable, since: 1, dated: true},
	{name: daysTable, since: 1, dated: true, personal: true},
	{name: readingsTable, since: 1, dated: true, personal: true},
	{name: chargedTable, since: 2, dated: true, personal: true},
	{name: requestsTable, since: 1, dated: true, personal: true},
	{name: heldTable, since: 2, live: true, personal: true},
	{name: reviewedTable, since: 2, dated: true, personal: true},
	{name: correctionsTable, since: 2, dated: true, personal: true},
	{name: monthsTable, since: 2, live: true},
	{name: billsTable, since: 2, dated: true, personal: true, kept: true},
	{name: carriedTable, since: 2, dated: true, personal: true, kept: true},
	{name: statementsTable, since: 2, dated: true, personal: true, kept: true},
}

var (
	allTables   = tablesThat(func(tableSpec) bool { return true })
	liveTables  = tablesThat(func(t tableSpec) bool { return t.live })
	datedTables = tablesThat(func(t tableSpec) bool { return t.dated && !t.kept })
)

func tablesThat(holds func(tableSpec) bool) []tableName {
	var names []tableName
	for _, t := range schema {
		if holds(t) {
			names = append(names, t.name)
		}
	}
	return names
}

// migrate brings a checked file of an earlier format to the present one. It only adds
// tables, and does so in one transaction.
func migrate(tx *bolt.Tx) error {
	sites := tx.Bucket(sitesBucket)
	var ids [][]byte // a bucket must not change under its own cursor
	if err := sites.ForEachBucket(func(id []byte) error { ids = append(ids, id); return nil }); err != nil {
		return err
	}
	for _, id := range ids {
		if err := createTables(sites.Bucket(id)); err != nil {
			return err
		}
	}
	return tx.Bucket(metaBucket).Put(formatKey, []byte(strconv.Itoa(formatVersion)))
}

func createTables(site *bolt.Bucket) error {
	for _, name := range allTables {
		if _, err := site.CreateBucketIfNotExists([]byte(name)); err != nil {
			return err
		}
	}
	return nil
}
