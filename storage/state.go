package storage

import (
	"slices"

	bolt "go.etcd.io/bbolt"

	"offpeak/internal/cycle"
)

// Sites returns the ids of the sites in the database, in order.
func (s *Store) Sites() (ids []string, err error) {
	err = s.read(func(tx *bolt.Tx) error {
		return tx.Bucket(sitesBucket).ForEachBucket(func(id []byte) error {
			ids = append(ids, string(id))
			return nil
		})
	})
	return ids, err
}

// Site returns the configuration with which a site was last saved.
func (s *Store) Site(site string) (cycle.Site, error) {
	return query(s, site, siteTx.config)
}

func (tx siteTx) config() (cycle.Site, error) {
	return require[cycle.Site](tx.table(configTable), siteKey, "history")
}

// State loads what is live at a site, without reading its history.
func (s *Store) State(site cycle.Site) (*cycle.State, error) {
	return query(s, site.ID, func(tx siteTx) (*cycle.State, error) {
		plans, err := tx.plans("", "", cycle.PlansKept)
		if err != nil {
			return nil, err
		}
		slices.Reverse(plans)
		t := tx.table(householdsTable)
		households, err := list[cycle.Household](t, t.under(""), 0)
		if err != nil {
			return nil, err
		}
		return cycle.NewState(site, plans, households), nil
	})
}

// Household returns what is live at a meter, which may be nothing.
func (s *Store) Household(site, meter string) (cycle.Household, error) {
	return query(s, site, func(tx siteTx) (cycle.Household, error) {
		return get(tx.table(householdsTable), meter, cycle.Household{Meter: meter})
	})
}
