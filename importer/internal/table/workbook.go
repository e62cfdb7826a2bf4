package table

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// maxUnzipped bounds what a small workbook may unpack to.
const maxUnzipped = 1 << 30

// formatLiterals are the parts of a number format that are not placeholders.
var formatLiterals = regexp.MustCompile(`"[^"]*"|\\.|\[[^\]h]*\]`)

type workbook struct {
	*excelize.File
	epoch      time.Time
	timeStyles map[int]bool
}

func decodeWorkbook(data []byte) (tables []*Table, err error) {
	// The library is known to panic on some damaged files.
	defer func() {
		if cause := recover(); cause != nil {
			tables, err = nil, fmt.Errorf("it is a damaged workbook: %v", cause)
		}
	}()
	file, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{RawCellValue: true, UnzipSizeLimit: maxUnzipped})
	if err != nil {
		return nil, fmt.Errorf("it is not a readable .xlsx workbook: %w", err)
	}
	defer file.Close()
	book := workbook{file, time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC), map[int]bool{}}
	if props, err := file.GetWorkbookProps(); err == nil && props.Date1904 != nil && *props.Date1904 {
		book.epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	for _, sheet := range file.GetSheetList() {
		rows, err := file.GetRows(sheet)
		if err != nil {
			return nil, fmt.Errorf("sheet %q: %w", sheet, err)
		}
		t := &Table{Name: sheet, Format: fmt.Sprintf("xlsx, sheet %q", sheet), Typed: true}
		for y, cells := range rows {
			for x, raw := range cells {
				if days, err := strconv.ParseFloat(raw, 64); err == nil && days >= 0 && days < 1e5 && book.showsTime(sheet, x, y) {
					cells[x] = book.spell(days)
				}
			}
			t.add(y+1, cells)
		}
		tables = append(tables, t)
	}
	return tables, nil
}

// showsTime reports whether a cell is formatted as a date or a time.
func (w workbook) showsTime(sheet string, x, y int) bool {
	name, err := excelize.CoordinatesToCellName(x+1, y+1)
	if err != nil {
		return false
	}
	id, err := w.GetCellStyle(sheet, name)
	if err != nil {
		return false
	}
	if _, seen := w.timeStyles[id]; !seen {
		style, err := w.GetStyle(id)
		w.timeStyles[id] = err == nil && isTimeFormat(style)
	}
	return w.timeStyles[id]
}

func isTimeFormat(style *excelize.Style) bool {
	if style.CustomNumFmt != nil {
		return strings.ContainsAny(formatLiterals.ReplaceAllString(strings.ToLower(*style.CustomNumFmt), ""), "ydh")
	}
	// The built-in date and time formats of ECMA-376, part 1, 18.8.30.
	id := style.NumFmt
	return id >= 14 && id <= 22 || id >= 27 && id <= 36 || id >= 45 && id <= 47 || id >= 50 && id <= 58
}

// spell writes a count of days as a date and time or, if small, as a length of time.
func (w workbook) spell(days float64) string {
	seconds := int64(math.Round(days * 86400))
	if days < 366 {
		return fmt.Sprintf("%02d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
	}
	return w.epoch.Add(time.Duration(seconds) * time.Second).Format(time.DateTime)
}
