package table

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"golang.org/x/net/html"
)

func decodeMarkup(text []byte) ([]*Table, error) {
	text = bytes.TrimSpace(text)
	switch {
	case bytes.Contains(text, []byte("IntervalReading")):
		return decodeGreenButton(text)
	case bytes.Contains(text, []byte("_MarketDocument")):
		return decodeMarketDocument(text)
	}
	if tables := decodeHTML(text); len(tables) > 0 {
		return tables, nil
	}
	return nil, errors.New("it is a web page without a table, or XML other than Green Button's or ENTSO-E's")
}

// newXMLDecoder ignores a declared encoding, as text is UTF-8 by now.
func newXMLDecoder(text []byte) *xml.Decoder {
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	return decoder
}

// decodeHTML reads the tables of a page. Many a download named .xls is one.
func decodeHTML(text []byte) []*Table {
	var (
		tables     []*Table
		cells      []string
		open, line = -1, 0
	)
	endRow := func() {
		if len(cells) > 0 && len(tables) > 0 {
			line++
			tables[len(tables)-1].add(line, cells)
		}
		cells, open = nil, -1
	}
	tokens := html.NewTokenizer(bytes.NewReader(text))
	for tokens.Next() != html.ErrorToken {
		token := tokens.Token()
		starts := token.Type == html.StartTagToken || token.Type == html.SelfClosingTagToken
		switch {
		case token.Type == html.TextToken && open >= 0:
			cells[open] += token.Data
		case token.Data == "tr", token.Data == "table":
			endRow()
			if token.Data == "table" && starts {
				tables, line = append(tables, &Table{Name: fmt.Sprint(len(tables) + 1), Format: "HTML table"}), 0
			}
		case token.Data == "td", token.Data == "th":
			open = -1
			if starts {
				open = len(cells)
				cells = append(cells, make([]string, columnSpan(token))...)
			}
		}
	}
	endRow()
	return tables
}

func columnSpan(token html.Token) int {
	for _, attribute := range token.Attr {
		if span, err := strconv.Atoi(strings.TrimSpace(attribute.Val)); attribute.Key == "colspan" && err == nil {
			return min(max(span, 1), maxColumns)
		}
	}
	return 1
}
