//go:build embedhighs

package highs

import _ "embed" // for go:embed

//go:embed highs.wasm
var wasmFile []byte

func init() { embedded = wasmFile }
