package cli

import (
	"context"
	"fmt"
	"io"

	"offpeak/importer"
	"offpeak/internal/cli/service"
)

// Convert is `offpeak convert prices`, `load`, `temperature` or `requests`.
type Convert struct {
	Converter Converter
	Path      string
	Options   importer.Options
}

// Run prints the file as CSV, and on Err how it was understood.
func (c *Convert) Run(ctx context.Context, console Console) error {
	const budgetBytes = 380 << 20 // leaves room under 500 MiB for the program itself
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go service.LimitMemory(ctx, budgetBytes)
	report, err := interruptible(ctx, func() (importer.Report, error) { return c.Converter(c.Path, c.Options, console.Out) })
	if err != nil {
		return err
	}
	fmt.Fprint(console.Err, report)
	return nil
}

// Converter reads one kind of file, and writes it as Offpeak's own CSV.
type Converter func(path string, options importer.Options, w io.Writer) (importer.Report, error)

// ConvertPrices is the Converter of spot prices.
func ConvertPrices(path string, options importer.Options, w io.Writer) (importer.Report, error) {
	series, err := importer.ReadPrices(path, options)
	if err != nil {
		return importer.Report{}, err
	}
	return series.Report, importer.WritePrices(w, series)
}

// ConvertLoad is the Converter of meter data.
func ConvertLoad(path string, options importer.Options, w io.Writer) (importer.Report, error) {
	series, err := importer.ReadLoad(path, options)
	if err != nil {
		return importer.Report{}, err
	}
	return series.Report, importer.WriteLoad(w, series)
}

// ConvertTemperature is the Converter of outdoor temperatures.
func ConvertTemperature(path string, options importer.Options, w io.Writer) (importer.Report, error) {
	series, err := importer.ReadTemperature(path, options)
	if err != nil {
		return importer.Report{}, err
	}
	return series.Report, importer.WriteTemperature(w, series)
}

// ConvertRequests is the Converter of charging logs and request lists.
func ConvertRequests(path string, options importer.Options, w io.Writer) (importer.Report, error) {
	return importer.ConvertRequests(w, path, options)
}
