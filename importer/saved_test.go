package importer

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func autumnTicks() []tick {
	return ticks(time.Date(2026, 10, 24, 0, 0, 0, 0, berlin), time.Hour)
}

func TestSavedFilesReadAsCleanOnes(t *testing.T) {
	const header, row = "Start,Price (€/MWh)", "{s:2006-01-02 15:04},{v}"
	clean := lines(header, row)(autumnTicks())
	with := func(header, row string) string { return lines(header, row)(autumnTicks()) }
	dated := func(layout string) string { return with(header, `"{s:`+layout+`}",{v}`) }
	encoded := func(e encoding.Encoding, text string) string {
		saved, err := e.NewEncoder().String(text)
		if err != nil {
			t.Fatal(err)
		}
		return saved
	}
	newestFirst := autumnTicks()
	slices.Reverse(newestFirst)

	for name, text := range map[string]string{
		"byte-order mark":        "\ufeff" + clean,
		"UTF-16 with tabs":       encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), strings.ReplaceAll(clean, ",", "\t")),
		"Windows code page":      encoded(charmap.Windows1252, strings.ReplaceAll(clean, "\n", "\r\n")),
		"old Mac line ends":      strings.ReplaceAll(clean, "\n", "\r"),
		"decimal commas":         with("sep=;\nStart;Price (€/MWh)", "{s:"+dotted+"};{c}"),
		"quoted decimal commas":  with(header, `{s:`+dotted+`},"{c}"`),
		"title and details":      "Prices, as exported\nFrom,2026-10-24\nTo,2026-10-26\n,\n\n" + clean + ",\nTotal,1234\n",
		"empty rows":             strings.ReplaceAll(clean, "\n", "\n,\n \n"),
		"capitals":               strings.ToUpper(clean),
		"small letters":          strings.ToLower(clean),
		"name in words":          with("Start,Price Eur Per M Wh", row),
		"units below the names":  with("Start,Price\n,EUR/MWh", row),
		"units first":            with("Price,Start\nEUR/MWh,", "{v},{s:"+dotted+"}"),
		"unit beside the figure": with("Start,Price", row+" €/MWh"),
		"typographic minus":      strings.ReplaceAll(clean, ",-", ",−"),
		"each line one cell":     with(`"`+header+`"`, `"`+row+`"`),
		"joined to itself":       clean + clean,
		"pasted with its fence":  "```csv\n" + clean + "```\n",
		"newest first":           lines(header, row)(newestFirst),
		"day first":              dated(slashed),
		"month first":            dated("1/2/2006 3:04:05 PM"),
		"short year":             dated("02.01.06 15.04"),
		"month's name":           dated("Mon, 2-Jan-2006 15:04"),
		"German month":           strings.ReplaceAll(dated("2. Jan 2006, 15:04 Uhr"), "Oct", "Oktober"),
		"year first":             dated("2006/01/02 15:04:05.000"),
		"compact":                dated("200601021504"),
		"workbook":               workbook(t, false),
		"workbook from a Mac":    workbook(t, true),
		"JSON on each line":      each(`{"start":"{s:}","EUR/MWh":{v},"load":NaN}`, "\n")(autumnTicks()),
		"gzip":                   gzipped(t, clean),
		"zip":                    zipped(t, clean),
	} {
		t.Run(name, func(t *testing.T) {
			s, err := readText(prices, text, inBerlin)
			if err != nil {
				t.Fatal(err)
			}
			checkTicks(t, s, autumnTicks(), 1e-3)
		})
	}
}

func workbook(t *testing.T, from1904 bool) string {
	t.Helper()
	book := excelize.NewFile()
	defer book.Close()
	_, err := book.NewSheet("Data")
	check(t, err)
	check(t, book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
	check(t, book.SetSheetRow("Sheet1", "A1", &[]string{"Notes", "made on 2026-11-01"}))
	check(t, book.SetSheetRow("Data", "B2", &[]string{"Start", "Price (€/MWh)"}))
	for i, k := range autumnTicks() {
		wall := k.start.UTC().Add(offsetOf(k.start))
		check(t, book.SetSheetRow("Data", fmt.Sprint("B", i+3), &[]any{wall, k.value}))
	}
	saved, err := book.WriteToBuffer()
	check(t, err)
	return saved.String()
}

func gzipped(t *testing.T, text string) string {
	t.Helper()
	var saved bytes.Buffer
	w := gzip.NewWriter(&saved)
	_, err := w.Write([]byte(text))
	check(t, err)
	check(t, w.Close())
	return saved.String()
}

func zipped(t *testing.T, text string) string {
	t.Helper()
	var saved bytes.Buffer
	w := zip.NewWriter(&saved)
	member, err := w.Create("export/prices.csv")
	check(t, err)
	_, err = member.Write([]byte(text))
	check(t, err)
	check(t, w.Close())
	return saved.String()
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
