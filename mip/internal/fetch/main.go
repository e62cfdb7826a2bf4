// Fetch puts HiGHS where a build with the tag embedhighs expects it, and compiles
// it into the cache so that the first solve need not. Run it from the top of the checkout.
package main

import (
	"context"
	"fmt"
	"os"

	"offpeak/mip/internal/highs"
)

const target = "mip/internal/highs/highs.wasm"

func main() {
	if err := fetch(); err != nil {
		fmt.Fprintln(os.Stderr, "offpeak:", err)
		os.Exit(1)
	}
}

func fetch() error {
	if _, err := highs.Read(target); err != nil {
		wasm, err := highs.Binary()
		if err != nil {
			return err
		}
		if err := highs.Write(target, wasm); err != nil {
			return err
		}
	}
	if err := os.Setenv("OFFPEAK_HIGHS", target); err != nil {
		return err
	}
	return highs.Load(context.Background())
}
