package storage

import (
	"encoding/binary"
	"encoding/json"
	"hash/crc32"
	"sync"

	"github.com/klauspost/compress/zstd"
)

// A stored value is a checksum, then a byte that says how the content is
// packed, then the content.
const (
	checksumBytes = 4

	packedPlain = 0
	packedZstd  = 1
	// compressFrom is the size from which compressing pays.
	compressFrom = 400
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	// Neither constructor can fail with these options.
	compressor = sync.OnceValue(func() *zstd.Encoder {
		encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderCRC(false), zstd.WithWindowSize(chunkBytes))
		return encoder
	})
	decompressor = sync.OnceValue(func() *zstd.Decoder {
		decoder, _ := zstd.NewReader(nil)
		return decoder
	})
)

// place is where a table is. A checksum covers it and the key, so that a value
// under an altered name is noticed too.
type place struct {
	site  string
	table tableName
}

func (p place) checksum(key string, packed []byte) uint32 {
	return crc32.Update(crc32.Checksum([]byte(p.site+"/"+string(p.table)+"/"+key), castagnoli), castagnoli, packed)
}

func pack(content []byte) []byte {
	if len(content) < compressFrom {
		return append([]byte{packedPlain}, content...)
	}
	return compressor().EncodeAll(content, []byte{packedZstd})
}

func packJSON[T any](v T) ([]byte, error) {
	content, err := json.Marshal(v)
	return pack(content), err
}

func (p place) seal(key string, packed []byte) []byte {
	value := make([]byte, 0, checksumBytes+len(packed))
	return append(binary.BigEndian.AppendUint32(value, p.checksum(key, packed)), packed...)
}

// verify returns the packed part of a stored value.
func (p place) verify(key string, value []byte) ([]byte, error) {
	if len(value) <= checksumBytes || binary.BigEndian.Uint32(value) != p.checksum(key, value[checksumBytes:]) {
		return nil, p.altered(key)
	}
	return value[checksumBytes:], nil
}

// content returns what a stored value holds. It may be valid only within the transaction.
func (p place) content(key string, value []byte) ([]byte, error) {
	packed, err := p.verify(key, value)
	if err != nil {
		return nil, err
	}
	if packed[0] == packedPlain {
		return packed[1:], nil
	}
	content, err := decompressor().DecodeAll(packed[1:], nil)
	if err != nil {
		return nil, p.altered(key)
	}
	return content, nil
}

func (p place) altered(key string) error {
	return damaged("record %.80q of %.80q in site %.80q is altered", key, p.table, p.site)
}

func decode[T any](p place, key string, value []byte) (v T, err error) {
	content, err := p.content(key, value)
	if err != nil {
		return v, err
	}
	if err := json.Unmarshal(content, &v); err != nil {
		return v, damaged("record %q of %q in site %q cannot be read: %v", key, p.table, p.site, err)
	}
	return v, nil
}
