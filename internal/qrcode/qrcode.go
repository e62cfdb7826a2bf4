// Package qrcode draws a link as a QR code, for a page or for print.
package qrcode

import (
	"bytes"
	"fmt"
	"html/template"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"strings"

	"github.com/boombuler/barcode/qr"
)

// margin is the blank border that the standard asks for, in modules.
const margin = 4

// modules returns the places of a code's black squares, and the length of its side with the margin.
func modules(text string) (black []image.Point, side int, err error) {
	code, err := qr.Encode(text, qr.M, qr.Auto)
	if err != nil {
		return nil, 0, err
	}
	side = code.Bounds().Dx()
	for y := range side {
		for x := range side {
			if red, _, _, _ := code.At(x, y).RGBA(); red == 0 {
				black = append(black, image.Pt(x+margin, y+margin))
			}
		}
	}
	return black, side + 2*margin, nil
}

// SVG returns the code as an element of a page. It is black on white in a dark page too, which some
// cameras need.
func SVG(text string) (template.HTML, error) {
	black, side, err := modules(text)
	var path strings.Builder
	for _, p := range black {
		fmt.Fprintf(&path, "M%d %dh1v1h-1z", p.X, p.Y)
	}
	return template.HTML(fmt.Sprintf(`<svg class="qr" viewBox="0 0 %[1]d %[1]d" role="img" aria-label="QR code of the link" shape-rendering="crispEdges">`+
		`<rect width="%[1]d" height="%[1]d" fill="#fff"/><path d="%s" fill="#000"/></svg>`, side, &path)), err
}

// PNG returns the code as an image file.
func PNG(text string) ([]byte, error) {
	const pixels = 8 // to a module
	black, side, err := modules(text)
	if err != nil {
		return nil, err
	}
	picture := image.NewPaletted(image.Rect(0, 0, side*pixels, side*pixels), color.Palette{color.White, color.Black})
	for _, p := range black {
		draw.Draw(picture, image.Rect(0, 0, pixels, pixels).Add(p.Mul(pixels)), image.Black, image.Point{}, draw.Src)
	}
	var file bytes.Buffer
	err = png.Encode(&file, picture)
	return file.Bytes(), err
}
