package storage

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/fnv"
	"io"
	"math"
	"os"
	"syscall"
)

// pageHeader and metaPage mirror bbolt's file format, version 2.
type pageHeader struct {
	ID           uint64
	Flags, Count uint16
	Overflow     uint32
}

type metaPage struct {
	Header                          pageHeader
	Magic, Version, PageSize, Flags uint32
	Root, Sequence                  uint64
	Freelist, Pages, Transaction    uint64
	Checksum                        uint64
}

const (
	freelistFlag = 0x10
	// longFreelist as a page's count says that the real count follows the header.
	longFreelist = math.MaxUint16
)

// checkHeader refuses what bolt.Open would mishandle. It takes an empty file
// for a new database, crashes on one that is cut short or whose list of free
// pages is garbled, and silently drops the last transaction if one of the two
// meta pages is damaged.
func checkHeader(path string) error {
	f, err := openLocked(path, syscall.LOCK_SH)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	if info.Size() == 0 {
		return damaged("the file is empty")
	}
	meta, err := readMeta(f, 0)
	if err != nil {
		return err
	}
	second, err := readMeta(f, int64(meta.PageSize))
	if err != nil {
		return err
	}
	if second.Transaction > meta.Transaction {
		meta = second
	}
	if need := int64(meta.Pages) * int64(meta.PageSize); info.Size() < need {
		return damaged("the file is cut short, with %d of %d bytes", info.Size(), need)
	}
	return checkFreelist(f, meta)
}

func readMeta(f *os.File, at int64) (meta metaPage, err error) {
	raw := make([]byte, binary.Size(meta))
	if _, err := f.ReadAt(raw, at); errors.Is(err, io.EOF) {
		return meta, damaged("the file is cut short, within its header")
	} else if err != nil {
		return meta, err
	}
	if err := binary.Read(bytes.NewReader(raw), binary.NativeEndian, &meta); err != nil {
		return meta, err
	}
	sum := fnv.New64a()
	sum.Write(raw[binary.Size(meta.Header) : len(raw)-binary.Size(meta.Checksum)])
	if sum.Sum64() != meta.Checksum {
		return meta, damaged("its header is altered, or it is not an Offpeak database")
	}
	return meta, nil
}

func checkFreelist(f *os.File, meta metaPage) error {
	if meta.Freelist >= meta.Pages {
		return damaged("it is not an Offpeak database")
	}
	size := uint64(meta.PageSize)
	page := io.NewSectionReader(f, int64(meta.Freelist*size), int64((meta.Pages-meta.Freelist)*size))
	garbled := damaged("its list of free pages is altered")
	var header pageHeader
	if err := binary.Read(page, binary.NativeEndian, &header); err != nil {
		return err
	}
	count := uint64(header.Count)
	if count == longFreelist {
		if err := binary.Read(page, binary.NativeEndian, &count); err != nil {
			return err
		}
	}
	if header.ID != meta.Freelist || header.Flags != freelistFlag || header.ID+uint64(header.Overflow) >= meta.Pages || count > meta.Pages {
		return garbled
	}
	free := make([]uint64, count)
	if binary.Read(page, binary.NativeEndian, free) != nil {
		return garbled
	}
	const firstDataPage = 2
	for i, id := range free {
		if id < firstDataPage || id >= meta.Pages || i > 0 && id <= free[i-1] {
			return garbled
		}
	}
	return nil
}
