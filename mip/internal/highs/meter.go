package highs

import (
	"encoding/binary"
	"slices"
)

// HiGHS reads its clock too unevenly for the readings to measure work, and for seconds on
// end not at all. So before it is compiled, each of its longer functions is given a preamble:
//
//	if fuel--; fuel == 0 { fuel = callsPerTick; tick() }
//
// The ticks measure work alike on every machine. Each also returns to Go, which can then
// collect garbage or end the run.
const (
	callsPerTick = 250
	// minMeteredBytes spares the short functions, which the preamble would slow most.
	minMeteredBytes = 600
	// tickImport is the index of the import that is called: "s", which HiGHS itself calls only as it exits.
	tickImport = 18
	fuelExport = "fuel"
)

// The parts of the WebAssembly binary format that metering needs.
const (
	headerBytes   = 8
	globalSection = 6
	exportSection = 7
	codeSection   = 10

	typeI32, typeNone, mutable, kindGlobal                 = 0x7f, 0x40, 1, 3
	opIf, opEnd, opCall, opGlobalGet, opGlobalSet, opConst = 0x04, 0x0b, 0x10, 0x23, 0x24, 0x41
	opIsZero, opSubtract                                   = 0x45, 0x6b
)

// meter returns HiGHS with the preambles. Its checksum vouches that the input is well-formed.
func meter(wasm []byte) []byte {
	out, in := slices.Clone(wasm[:headerBytes]), reader(wasm[headerBytes:])
	full := binary.AppendUvarint([]byte{opConst}, callsPerTick) // the same bytes as the signed form
	var fuel byte
	for len(in) > 0 {
		id, content := in.take(1)[0], in.sized()
		switch id {
		case globalSection:
			fuel = byte(content.number()) // the new global comes last, and there are few
			content = slices.Concat([]byte{fuel + 1}, content, []byte{typeI32, mutable}, full, []byte{opEnd})
		case exportSection:
			count := binary.AppendUvarint(nil, uint64(content.number()+1))
			content = slices.Concat(count, content, appendSized(nil, []byte(fuelExport)), []byte{kindGlobal, fuel})
		case codeSection:
			content = withPreambles(content, slices.Concat(
				[]byte{opGlobalGet, fuel, opConst, 1, opSubtract, opGlobalSet, fuel, opGlobalGet, fuel, opIsZero, opIf, typeNone},
				full, []byte{opGlobalSet, fuel, opCall, tickImport, opEnd}))
		}
		out = appendSized(append(out, id), content)
	}
	return out
}

func withPreambles(code reader, preamble []byte) []byte {
	out := binary.AppendUvarint(nil, uint64(code.number()))
	for len(code) > 0 {
		body := code.sized()
		if len(body) >= minMeteredBytes {
			instructions := body
			for range instructions.number() { // skip the locals: a count and a type each
				instructions.number()
				instructions.take(1)
			}
			body = slices.Concat(body[:len(body)-len(instructions)], preamble, instructions)
		}
		out = appendSized(out, body)
	}
	return out
}

func appendSized(out, content []byte) []byte {
	return append(binary.AppendUvarint(out, uint64(len(content))), content...)
}

// reader is the unread rest of some WebAssembly.
type reader []byte

func (r *reader) take(n int) reader {
	taken := (*r)[:n]
	*r = (*r)[n:]
	return taken
}

func (r *reader) number() int {
	n, size := binary.Uvarint(*r)
	r.take(size)
	return int(n)
}

func (r *reader) sized() reader { return r.take(r.number()) }
