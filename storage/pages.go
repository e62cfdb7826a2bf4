package storage

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"
)

// Sizes and flags of bbolt's file format.
const (
	firstDataPage = 2
	headerBytes   = 16 // of a page, of each of its elements, and of a bucket

	branchFlag, leafFlag, freelistFlag = 0x01, 0x02, 0x10
	bucketFlag                         = 0x01 // on a leaf's element
)

// pageWalk checks bbolt's tree by reading the file, and trusts no number in
// it. Tx.Check cannot serve: it follows garbled offsets through the memory map,
// in a goroutine of its own, and the fault ends the process.
type pageWalk struct {
	file     io.ReaderAt
	pageSize uint64
	claimed  []bool // by page
}

// claim accounts for pages that one owner holds.
func (w pageWalk) claim(first, count uint64) error {
	if pages := uint64(len(w.claimed)); first < firstDataPage || first >= pages || count > pages-first {
		return damaged("page %d lies outside the file", first)
	}
	for id := first; id < first+count; id++ {
		if w.claimed[id] {
			return damaged("page %d is used twice", id)
		}
		w.claimed[id] = true
	}
	return nil
}

// complete checks that no page is left over.
func (w pageWalk) complete() error {
	if i := slices.Index(w.claimed[firstDataPage:], false); i >= 0 {
		return damaged("page %d is neither used nor free", firstDataPage+i)
	}
	return nil
}

// read claims a page with those it overflows into, and returns their bytes.
func (w pageWalk) read(id uint64) ([]byte, error) {
	if err := w.claim(id, 1); err != nil {
		return nil, err
	}
	page := make([]byte, w.pageSize)
	if _, err := w.file.ReadAt(page, int64(id*w.pageSize)); err != nil {
		return nil, damaged("page %d cannot be read: %v", id, err)
	}
	if binary.NativeEndian.Uint64(page) != id {
		return nil, garbled(id)
	}
	overflow := uint64(binary.NativeEndian.Uint32(page[12:]))
	if overflow == 0 {
		return page, nil
	}
	if err := w.claim(id+1, overflow); err != nil {
		return nil, err
	}
	page = append(page, make([]byte, overflow*w.pageSize)...)
	if _, err := w.file.ReadAt(page[w.pageSize:], int64((id+1)*w.pageSize)); err != nil {
		return nil, damaged("page %d cannot be read: %v", id, err)
	}
	return page, nil
}

func garbled(id uint64) error { return damaged("page %d is altered", id) }

func flagsAndCount(page []byte) (flags uint16, count uint64) {
	return binary.NativeEndian.Uint16(page[8:]), uint64(binary.NativeEndian.Uint16(page[10:]))
}

// freelist claims the list of free pages, and those pages.
func (w pageWalk) freelist(id uint64) error {
	const countFollows = 0xFFFF
	page, err := w.read(id)
	if err != nil {
		return err
	}
	flags, count := flagsAndCount(page)
	ids := page[headerBytes:]
	if count == countFollows {
		count, ids = binary.NativeEndian.Uint64(ids), ids[8:]
	}
	if flags != freelistFlag || count > uint64(len(ids)/8) {
		return garbled(id)
	}
	for free := range slices.Chunk(ids[:8*count], 8) {
		if err := w.claim(binary.NativeEndian.Uint64(free), 1); err != nil {
			return err
		}
	}
	return nil
}

// tree checks the pages from id down, whose keys lie from low up to high. A nil high is no limit.
func (w pageWalk) tree(id uint64, low, high []byte) error {
	page, err := w.read(id)
	if err != nil {
		return err
	}
	return w.node(id, page, low, high)
}

// element is an entry of a page: a child in a branch, a value or bucket in a leaf.
type element struct {
	key    []byte
	child  uint64
	bucket []byte
}

func (w pageWalk) node(id uint64, page, low, high []byte) error {
	elements, ok := parseElements(page)
	if !ok {
		return garbled(id)
	}
	flags, _ := flagsAndCount(page)
	for i, e := range elements {
		next := high
		if i+1 < len(elements) {
			next = elements[i+1].key
		}
		var err error
		switch {
		case bytes.Compare(e.key, low) < 0 || next != nil && bytes.Compare(e.key, next) >= 0:
			err = garbled(id)
		case flags == branchFlag:
			err = w.tree(e.child, e.key, next)
		case e.bucket != nil && binary.NativeEndian.Uint64(e.bucket) != 0:
			err = w.tree(binary.NativeEndian.Uint64(e.bucket), nil, nil)
		case e.bucket != nil: // a small bucket has its page inline
			err = w.node(id, e.bucket[headerBytes:], nil, nil)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func parseElements(page []byte) ([]element, bool) {
	if len(page) < headerBytes {
		return nil, false
	}
	flags, count := flagsAndCount(page)
	if flags != leafFlag && (flags != branchFlag || count == 0) || headerBytes*(1+count) > uint64(len(page)) {
		return nil, false
	}
	elements := make([]element, count)
	for i := range elements {
		rest := page[headerBytes*(1+i):]
		word := func(n int) uint64 { return uint64(binary.NativeEndian.Uint32(rest[4*n:])) }
		kind, at, keySize, valueSize := word(0), word(1), word(2), word(3)
		if flags == branchFlag {
			kind, at, keySize, valueSize = 0, word(0), word(1), 0
			elements[i].child = binary.NativeEndian.Uint64(rest[8:])
		}
		if keySize == 0 || at+keySize+valueSize > uint64(len(rest)) || kind > bucketFlag || kind == bucketFlag && valueSize < headerBytes {
			return nil, false
		}
		elements[i].key = rest[at : at+keySize]
		if kind == bucketFlag {
			elements[i].bucket = rest[at+keySize:][:valueSize]
		}
	}
	return elements, true
}
