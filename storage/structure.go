package storage

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/fnv"
	"io"
	"os"
	"syscall"
)

// metaPage mirrors bbolt's file format, version 2.
type metaPage struct {
	Header                          [headerBytes]byte
	Magic, Version, PageSize, Flags uint32
	Root, Sequence                  uint64
	Freelist, Pages, Transaction    uint64
	Checksum                        uint64
}

// checkStructure refuses a file that bbolt would mishandle. bbolt takes an
// empty file for a new database, crashes on one that is cut short or has a
// garbled page, and silently drops the last transaction if one of the two meta
// pages is damaged. The tree is walked only in a file of up to walkBytes.
func checkStructure(path string, walkBytes int64) error {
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
	walk := pageWalk{f, uint64(meta.PageSize), make([]bool, meta.Pages)}
	if err := walk.freelist(meta.Freelist); err != nil || info.Size() > walkBytes {
		return err
	}
	if err := walk.tree(meta.Root, nil, nil); err != nil {
		return err
	}
	return walk.complete()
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
	sum.Write(raw[headerBytes : len(raw)-binary.Size(meta.Checksum)])
	if sum.Sum64() != meta.Checksum {
		return meta, damaged("its header is altered, or it is not an Offpeak database")
	}
	return meta, nil
}
