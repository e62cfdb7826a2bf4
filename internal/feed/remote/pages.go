package remote

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// maxPages ends a chain of pages that has no end.
const maxPages = 200

// ErrPaging is wrapped by the error that comes with a document whose later pages are missing.
var ErrPaging = errors.New("paging stopped")

// follow fetches the pages after the first, and joins them.
func (r Request) follow(ctx context.Context, first page) ([]byte, error) {
	home, _ := url.Parse(r.Address) // it has just been fetched
	head := open(first)
	whole, last := document{head: head}, head
	whole.add(head)
	for pages := 1; ; pages++ {
		next, err := last.following(len(whole.records), pages, home)
		if next == nil && err == nil || r.Enough != nil && r.Enough(whole.bytes()) {
			return whole.bytes(), nil
		}
		if err == nil && (pages == maxPages || whole.size > maxBytes) {
			err = &Error{text: "there are too many; ask for a shorter period"}
		}
		if err == nil {
			var got page
			got, err = r.page(ctx, next.String())
			if err == nil {
				last = open(got)
			}
		}
		switch {
		case err != nil && err.Kind == Unpublished && err.status != http.StatusNotFound && len(whole.records) >= head.total:
			return whole.bytes(), nil // an empty page is the last
		case err == nil && !whole.add(last):
			err = &Error{text: "the next page does not go on from the ones before"}
		}
		if err != nil {
			return whole.bytes(), fmt.Errorf("%w after page %d%s: %w", ErrPaging, pages, whole.share(), err)
		}
	}
}

// A part is a page, and what it says about the whole.
type part struct {
	page
	// list is the page's longest JSON list of records, as written, and records are its items.
	list    json.RawMessage
	records []json.RawMessage
	// total counts the whole's records, and totalPages its pages. Zero means unknown.
	total, totalPages int
	next              string // a link
	nextNumber        int    // of the next page, if pages are numbered
	more              bool   // it says that more follows, in whatever way
}

var (
	nextKey       = regexp.MustCompile(`(?i)^(@odata\.)?next_?(page)?_?(url|link|cursor|token)?$|^has_?(more|next)(_?page)?$`)
	totalKey      = regexp.MustCompile(`(?i)^(total_?(count|records|results|items|elements)?|count)$`)
	totalPagesKey = regexp.MustCompile(`(?i)^((total_?|num_?)?pages|page_?count|last_?page)$`)
	numberKey     = regexp.MustCompile(`(?i)^(current_?)?page(_?number)?$`)
	// pagingKey names the objects that hold such keys, beside the one with the list.
	pagingKey = regexp.MustCompile(`(?i)^_?(links|meta(data)?|pag(e|ing|ination)(_?info)?)$`)
	nextLink  = regexp.MustCompile(`<([^>]*)>[^,<]*;\s*rel="?next\b`)
)

func open(p page) part {
	found := part{page: p}
	found.total, _ = strconv.Atoi(p.header.Get("X-Total-Count"))
	if number, err := strconv.Atoi(p.address.Query().Get("page")); err == nil {
		found.nextNumber = number + 1
	}
	found.search(bytes.TrimPrefix(p.body, []byte("\ufeff")), true, 0)
	if link := nextLink.FindStringSubmatch(strings.Join(p.header.Values("Link"), ",")); link != nil {
		found.next = link[1]
	}
	return found
}

// search looks through a JSON value. Paging says whether its keys can be about pages.
func (p *part) search(value json.RawMessage, paging bool, depth int) {
	const deepest = 3
	var items []json.RawMessage
	if json.Unmarshal(value, &items) == nil && len(items) > len(p.records) && bytes.ContainsAny(items[0][:1], "{[") {
		p.list, p.records = value, items
	}
	var fields map[string]json.RawMessage
	if depth == deepest || json.Unmarshal(value, &fields) != nil {
		return
	}
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		field := fields[key]
		number, err := strconv.Atoi(strings.Trim(string(field), `"`))
		switch counts := paging && err == nil; {
		case counts && number > 0 && nextKey.MatchString(key) && strings.HasSuffix(strings.ToLower(key), "page"):
			p.nextNumber, p.more = number, true
		case paging && nextKey.MatchString(key):
			p.readNext(field)
		case counts && totalKey.MatchString(key):
			p.total = max(p.total, number)
		case counts && totalPagesKey.MatchString(key):
			p.totalPages = number
		case counts && numberKey.MatchString(key):
			p.nextNumber = number + 1
		default:
			p.search(field, pagingKey.MatchString(key) || key == "data" || key == "result", depth+1)
		}
	}
}

func (p *part) readNext(value json.RawMessage) {
	var link struct{ Href string }
	if json.Unmarshal(value, &link.Href) != nil && value[0] == '{' {
		_ = json.Unmarshal(value, &link) // an object without a link is not about pages
		value = nil
	}
	if strings.HasPrefix(link.Href, "http") || strings.HasPrefix(link.Href, "/") || strings.Contains(link.Href, "?") {
		p.next = link.Href
	} else if !slices.Contains([]string{"", `""`, "null", "false", "0"}, string(value)) && value[0] != '[' {
		p.more = true
	}
}

// following returns the address of the next page, or nil after the last one. So
// many records and pages are had, with this one.
func (p part) following(records, pages int, home *url.URL) (*url.URL, *Error) {
	offset, _ := strconv.Atoi(home.Query().Get("offset"))
	countsAll := p.total > len(p.records) // some servers count only a page's own records
	more := offset+records < p.total || pages < p.totalPages || p.more && !countsAll
	switch {
	case p.next != "":
		return p.linked(home)
	case !more || p.records == nil:
		return nil, nil
	case p.nextNumber > 0 || p.totalPages > 0 && !home.Query().Has("offset"):
		return withParameter(home, "page", cmp.Or(p.nextNumber, pages+1)), nil
	}
	return withParameter(home, "offset", offset+records), nil
}

func (p part) linked(home *url.URL) (*url.URL, *Error) {
	next, err := p.address.Parse(p.next)
	if err != nil {
		return nil, &Error{text: "the link to the next page is not a URL"}
	}
	if home.Scheme == "https" { // a server behind a proxy may link to itself with http
		next.Scheme = home.Scheme
	}
	if !sameServer(next, home) {
		return nil, &Error{text: "the next page is on another server, which is not asked"}
	}
	next.User = home.User
	return next, nil
}

// withParameter leaves the other parameters as they were written.
func withParameter(address *url.URL, name string, value int) *url.URL {
	others := slices.DeleteFunc(strings.Split(address.RawQuery, "&"), func(pair string) bool { return pair == "" || strings.HasPrefix(pair, name+"=") })
	changed := *address
	changed.RawQuery = strings.Join(append(others, name+"="+strconv.Itoa(value)), "&")
	return &changed
}

// A document is pages, joined: JSON by its records, and text by its lines.
type document struct {
	head    part
	records [][]byte
	texts   [][]byte
	size    int
}

// add reports false for a page that is of another form, or that came before.
func (d *document) add(p part) bool {
	came := func(before [][]byte, item []byte) bool {
		return slices.ContainsFunc(before, func(other []byte) bool { return bytes.Equal(other, item) })
	}
	d.size += len(p.body)
	if d.head.records == nil {
		isTable := p.records == nil && !json.Valid(p.body) && !bytes.HasPrefix(bytes.TrimSpace(p.body), []byte("<"))
		if d.texts != nil && (!isTable || came(d.texts, p.body)) {
			return false
		}
		d.texts = append(d.texts, p.body)
		return true
	}
	if p.records == nil || came(d.records, p.records[len(p.records)-1]) {
		return false
	}
	for _, record := range p.records {
		d.records = append(d.records, record)
	}
	return true
}

func (d *document) bytes() []byte {
	switch {
	case d.head.records == nil:
		return bytes.Join(d.texts, []byte("\n"))
	case len(d.records) == len(d.head.records):
		return d.head.body
	}
	return bytes.Replace(d.head.body, d.head.list, slices.Concat([]byte("["), bytes.Join(d.records, []byte(",")), []byte("]")), 1)
}

func (d *document) share() string {
	if d.head.total == 0 {
		return ""
	}
	return fmt.Sprintf(", with %d of %d records", len(d.records), d.head.total)
}
