package importer

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/encoding/htmlindex"

	"offpeak/importer/internal/cell"
	"offpeak/importer/internal/table"
	"offpeak/internal/files/textfile"
)

// A record is a row of the table that is being read.
type record = table.Record

// A reader works out what one table means.
type reader struct {
	*table.Table
	subject subject
	options Options
	layout  layout
	columns []*column
	report  Report

	// These gather what is odd in all of a file's meters, for one warning each.
	spikes          []Interval
	misread, jumped []int // lines
}

// newReader picks the table of a document, and keeps the rows that were asked for.
// It takes the document's data, which can then be freed.
func newReader(d *document, what subject, options Options) (*reader, error) {
	if d.err != nil {
		return nil, d.err
	}
	data := d.data
	d.data = nil
	tables, err := decode(data, options.Encoding)
	if err != nil {
		return nil, err
	}
	var names []string
	var readers []*reader
	var arranged []*table.Table
	for _, t := range tables {
		arranged = append(arranged, t.Arrange()...)
	}
	for _, t := range arranged {
		names = append(names, t.Name)
		if options.Sheet != "" && cell.Key(t.Name) != cell.Key(options.Sheet) {
			continue
		}
		r := &reader{Table: t, subject: what, options: options, columns: columnsOf(t)}
		r.layout = recognize(slices.Concat(t.Header, t.Title, []string{t.Format, filepath.Base(d.name)}), what)
		r.report = Report{File: d.name, Layout: fmt.Sprintf("%s (%s)", r.layout.name, t.Format)}
		readers = append(readers, r)
	}
	if readers == nil {
		return nil, fmt.Errorf("%s: there is no %q, only %s", options.name("sheet"), options.Sheet, list("%q", names, maxListed))
	}
	r := slices.MaxFunc(readers, func(a, b *reader) int { return cmp.Compare(a.timedRows(), b.timedRows()) })
	if outer := slices.IndexFunc(readers, func(o *reader) bool { return o.timedRows() > 0 }); what == requests && outer >= 0 && strings.HasPrefix(r.Format, "JSON") {
		r = readers[outer] // the sessions, and not a longer list of details within them
	}
	if others := filter(readers, func(o *reader) bool { return o != r && o.timedRows()*2 > r.timedRows() }); others != nil {
		r.report.assume("read %q, and not %q; choose with %s", r.Name, others[0].Name, options.name("sheet"))
	}
	if strings.HasSuffix(r.Format, textfile.CodePage) {
		r.report.assume("the file is not Unicode, and was read as %s; if names look wrong, set %s", textfile.CodePage, options.name("encoding"))
	}
	r.dropStrayRows()
	for _, condition := range options.Where {
		if err := r.where(condition); err != nil {
			return nil, err
		}
	}
	if len(r.Rows) == 0 {
		return nil, r.nothingUsable()
	}
	return r, nil
}

// decode reads a file's tables, in the given code page unless it is Unicode.
func decode(data []byte, codePage string) ([]*table.Table, error) {
	named, err := htmlindex.Get(codePage)
	if err != nil { // none was given
		return table.Decode(data)
	}
	tables, err := table.Decode(data)
	if err == nil && !strings.HasSuffix(tables[0].Format, textfile.CodePage) {
		return tables, err
	}
	if data, err = named.NewDecoder().Bytes(data); err != nil {
		return nil, err
	}
	tables, err = table.Decode(data)
	for _, t := range tables {
		t.Format += " from " + codePage
	}
	return tables, err
}

// timedRows returns the number of rows, or 0 if the table lacks times or figures.
func (r *reader) timedRows() int {
	if !slices.ContainsFunc(r.columns, (*column).isTime) || !slices.ContainsFunc(r.columns, (*column).isNumber) {
		return 0
	}
	return len(r.Rows)
}

// dropStrayRows skips the header where files were joined, and rows in which a
// decimal comma was taken for a separator.
func (r *reader) dropStrayRows() {
	r.drop("the header again", func(row record) bool {
		return len(r.Header) > 0 && row.Cell(0) == r.Header[0] && slices.Equal(row.Cells(), r.Header)
	})
	width := len(r.Header)
	for width > 0 && r.Header[width-1] == "" {
		width--
	}
	if r.Separator != ',' || len(r.Rows) == 0 {
		return
	}
	usuallyWider := r.Rows[0].Cell(width) != ""
	r.drop("more fields than the header has; a decimal comma needs quotes or semicolons", func(row record) bool {
		extra := row.Cell(width)
		return extra != "" && (strings.Trim(extra, "0123456789") == "" || row.Width() > len(r.Header) && !usuallyWider)
	})
}

func (r *reader) drop(reason string, test func(record) bool) {
	r.Rows = slices.DeleteFunc(r.Rows, func(row record) bool {
		dropped := test(row)
		if dropped {
			r.report.skip(reason, row.Line)
		}
		return dropped
	})
}

func (r *reader) where(condition string) error {
	name, value, _ := strings.Cut(condition, "=")
	c, err := r.named("where", name, r.columns)
	if err != nil {
		return err
	}
	matches := r.valuesLike(c, value)
	if matches == nil {
		return fmt.Errorf("%s: column %q never holds %q, only %s", r.options.name("where"), c.name, value, list("%q", r.distinct(c), maxChoices))
	}
	r.keepOnly(c, matches)
	return nil
}

func (r *reader) keepOnly(c *column, values []string) {
	c.filtered = true
	r.drop(fmt.Sprintf("%s is not %s", c.name, list("%q", values, maxListed)), func(row record) bool {
		return !slices.Contains(values, row.Cell(c.index))
	})
}

// distinct returns the texts of a column in the order in which they first appear.
func (r *reader) distinct(c *column) []string {
	var values []string
	seen := map[string]bool{}
	for _, row := range r.Rows {
		if text := row.Cell(c.index); !seen[text] {
			seen[text], values = true, append(values, text)
		}
	}
	return values
}

// valuesLike returns the texts of a column that are wanted, or else that hold it as words.
func (r *reader) valuesLike(c *column, wanted string) []string {
	values := r.distinct(c)
	for _, like := range nameMatchers(wanted)[:byWords+1] {
		if matches := filter(values, like); matches != nil {
			return matches
		}
	}
	return nil
}

func (r *reader) nothingUsable() error {
	if r.report.Skipped == nil {
		return errors.New("it holds no rows below its header")
	}
	var reasons []string
	for _, skip := range r.report.Skipped {
		reasons = append(reasons, skip.String())
	}
	return fmt.Errorf("no row can be used: %s", strings.Join(reasons, "; "))
}
