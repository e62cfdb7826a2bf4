package storage

import (
	"bufio"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"slices"

	bolt "go.etcd.io/bbolt"
)

// A site export is a gob stream of one exportHeader and then its exportRecords.
type exportHeader struct {
	Format  int
	Site    string
	Records int
}

type exportRecord struct {
	Table tableName
	Key   string
	Value []byte // as stored, checksum included
}

// ExportSite writes all of a site, credentials included, for ImportSite.
func (s *Store) ExportSite(site string, w io.Writer) error {
	return s.view(site, func(tx siteTx) error {
		if tx.bucket == nil {
			return fmt.Errorf("site %s: %w", site, ErrNotFound)
		}
		header := exportHeader{Format: formatVersion, Site: site}
		for _, name := range allTables {
			header.Records += tx.table(name).count()
		}
		buffered := bufio.NewWriter(w)
		stream := gob.NewEncoder(buffered)
		if err := stream.Encode(header); err != nil {
			return err
		}
		for _, name := range allTables {
			t := tx.table(name)
			for key, value := range t.under("") {
				if _, err := t.verify(key, value); err != nil {
					return err
				}
				if err := stream.Encode(exportRecord{name, key, value}); err != nil {
					return err
				}
			}
		}
		return buffered.Flush()
	})
}

// ImportSite replaces whatever the database holds of a site with its export.
// On an error the site is as it was.
func (s *Store) ImportSite(site string, r io.Reader) error {
	s.importing.Lock()
	defer s.importing.Unlock()
	unstage := func(tx *bolt.Tx) error { return dropSite(tx.Bucket(stagingBucket), site) }
	if err := s.write(unstage); err != nil { // a crash may have left some
		return err
	}
	if err := s.stage(site, gob.NewDecoder(r)); err != nil {
		return errors.Join(err, s.write(unstage))
	}
	return s.write(func(tx *bolt.Tx) error {
		sites, staging := tx.Bucket(sitesBucket), tx.Bucket(stagingBucket)
		if err := dropSite(sites, site); err != nil {
			return err
		}
		return errors.Join(staging.MoveBucket([]byte(site), sites), sites.SetSequence(sites.Sequence()+1), staging.SetSequence(staging.Sequence()-1))
	})
}

// stage reads an export into the staging bucket, in transactions of bounded size.
func (s *Store) stage(site string, stream *gob.Decoder) error {
	const bytesPerTransaction = 8 << 20
	broken := func(err error) error {
		return fmt.Errorf("the export of site %s %w: %s", site, ErrDamaged, err.Error())
	}
	var header exportHeader
	switch err := stream.Decode(&header); {
	case err != nil:
		return broken(err)
	case header.Format > formatVersion:
		return fmt.Errorf("the export of site %s %w", site, ErrNewerFormat)
	case header.Site != site:
		return fmt.Errorf("the export is of site %.80q, not %s", header.Site, site)
	}
	var rows []row
	flush := func() error {
		return s.write(func(tx *bolt.Tx) error {
			staged, err := ensureSite(tx.Bucket(stagingBucket), site)
			if err != nil {
				return err
			}
			return staged.setRows(rows)
		})
	}
	size := 0
	for range header.Records {
		var record exportRecord
		if err := stream.Decode(&record); err != nil {
			return broken(err)
		}
		packed, err := place{site, record.Table}.verify(record.Key, record.Value)
		if err != nil || !slices.Contains(allTables, record.Table) {
			return broken(place{site, record.Table}.altered(record.Key))
		}
		rows = append(rows, row{record.Table, record.Key, packed})
		size += len(packed)
		if size >= bytesPerTransaction {
			if err := flush(); err != nil {
				return err
			}
			rows, size = nil, 0
		}
	}
	if err := stream.Decode(new(exportRecord)); !errors.Is(err, io.EOF) {
		return broken(errors.New("it does not end after its last record"))
	}
	return flush()
}

// DeleteSite removes all of a site, if it is there.
func (s *Store) DeleteSite(site string) error {
	return s.write(func(tx *bolt.Tx) error { return dropSite(tx.Bucket(sitesBucket), site) })
}
