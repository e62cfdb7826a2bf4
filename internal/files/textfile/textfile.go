// Package textfile turns text as people save it into plain UTF-8.
package textfile

import (
	"bytes"
	"fmt"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// headSize is how much of a file tells its encoding.
const headSize = 256

// CodePage is what text that is not Unicode is taken for. It includes Latin-1.
const CodePage = "Windows-1252"

const utf8Mark = "\xef\xbb\xbf"

// Read returns a whole file as UTF-8; see Convert.
func Read(path string) ([]byte, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	text, _, err := Convert(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// Convert returns data as UTF-8 without a byte-order mark, and the name of the
// encoding that it had.
func Convert(data []byte) (text []byte, name string, err error) {
	source, name := wideEncoding(data[:min(len(data), headSize)])
	if source == nil {
		data = bytes.TrimPrefix(data, []byte(utf8Mark))
		if utf8.Valid(data) {
			return bytes.TrimLeft(data, utf8Mark), "UTF-8", nil
		}
		return repair(data), CodePage, nil
	}
	text, err = source.NewDecoder().Bytes(data)
	return bytes.TrimLeft(text, utf8Mark), name, err
}

// repair keeps what is valid UTF-8, since a file that several programs wrote to
// can mix that with a code page.
func repair(data []byte) []byte {
	text := make([]byte, 0, len(data)+len(data)/8)
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		text, data = utf8.AppendRune(text, r), data[size:]
	}
	return text
}

// wideEncoding recognizes UTF-16 and UTF-32, and returns nil for anything else.
func wideEncoding(head []byte) (encoding.Encoding, string) {
	// Unmarked UTF-16 shows by the zero half of each Latin letter and digit.
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	mostlyZero := func(half int) bool { return zeros[half] > len(head)/6 && zeros[1-half] <= zeros[half]/4 }
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32"
	case starts("\xff\xfe"), starts("\xfe\xff"), mostlyZero(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16"
	case mostlyZero(0):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "UTF-16"
	}
	return nil, ""
}
