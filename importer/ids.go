package importer

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"hash/maphash"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/gosimple/unidecode"
	"golang.org/x/text/unicode/norm"

	"offpeak/importer/internal/cell"
)

const (
	maxIDLength = 64
	// longestID leaves room within maxIDLength for a number that sets an id apart.
	longestID = 56
)

var notInIDs = regexp.MustCompile(`[^A-Za-z0-9_-]+`)

// An idMaker turns a file's names into ids, and keeps different names apart.
type idMaker struct {
	meters map[string]string
	// uses counts each id within its meter by a hash, to hold millions. A
	// collision only adds a number to an id that needed none.
	uses map[uint64]int32
	seed maphash.Seed
}

func newIDMaker() *idMaker {
	return &idMaker{map[string]string{}, map[uint64]int32{}, maphash.MakeSeed()}
}

func (m *idMaker) assign(r *Request) {
	name := norm.NFKC.String(r.Meter) // as an accent or a letter can be encoded in several ways
	if m.meters[name] == "" {
		m.meters[name] = m.unique("", name)
	}
	r.Name, r.Meter = cmp.Or(r.Name, r.Meter), m.meters[name]
	if r.Name == r.Meter {
		r.Name = ""
	}
	if r.ID == "" {
		r.ID = r.Earliest.UTC().Format("20060102T1504")
	}
	r.ID = m.unique(r.Meter, r.ID)
}

func (m *idMaker) unique(meter, name string) string {
	key := func(id string) uint64 { return maphash.Comparable(m.seed, [2]string{meter, id}) }
	stem := spellID(name)
	id := stem
	for m.uses[key(id)] > 0 {
		m.uses[key(stem)]++
		id = stem[:min(len(stem), longestID)] + "-" + strconv.Itoa(int(m.uses[key(stem)]))
	}
	m.uses[key(id)]++
	return id
}

// spellID spells a name in the characters of an id, and other scripts in Latin letters.
func spellID(name string) string {
	isForeign := func(r rune) bool {
		return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '-' && r != '_'
	}
	id := name
	if strings.ContainsFunc(name, isForeign) {
		id = notInIDs.ReplaceAllString(strings.TrimSpace(unidecode.Unidecode(cell.Plain(name))), "_")
		if strings.Trim(id, "_") == "" { // such as an emoji
			id = fmt.Sprintf("_%08x", crc32.ChecksumIEEE([]byte(name)))
		}
	}
	if len(id) > maxIDLength {
		return id[:longestID]
	}
	// A copy, so that a request does not keep its whole row in memory.
	return strings.Clone(id)
}
