package mip

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"sync"

	"offpeak/mip/internal/highs"
)

// mostRemembered is how many numbers are kept, in 64 MB, before all are forgotten.
const mostRemembered = 8 << 20

// remembered has the outcomes of jobs, by their hash.
var remembered struct {
	sync.Mutex
	outcomes map[[sha256.Size]byte]highs.Outcome
	numbers  int
}

// runOnce is highs.Run, but answers a job that it has run before from memory. A job's outcome
// depends on nothing else, unless it is cancelled.
func runOnce(ctx context.Context, job highs.Job) (highs.Outcome, error) {
	key := hashOf(job)
	remembered.Lock()
	out, known := remembered.outcomes[key]
	remembered.Unlock()
	if known {
		return out, nil
	}
	out, err := highs.Run(ctx, job)
	if err != nil || out.Cancelled {
		return out, err
	}
	remembered.Lock()
	defer remembered.Unlock()
	if remembered.outcomes == nil || remembered.numbers > mostRemembered {
		remembered.outcomes, remembered.numbers = map[[sha256.Size]byte]highs.Outcome{}, 0
	}
	remembered.outcomes[key] = out
	remembered.numbers += len(out.Values) + len(out.Duals) + sha256.Size
	return out, nil
}

func hashOf(job highs.Job) [sha256.Size]byte {
	data := fmt.Appendln(nil, job.Offset, job.Ticks, job.Options)
	for _, numbers := range [][]float64{job.Cost, job.Lower, job.Upper, job.RowLower, job.RowUpper, job.Value, job.StartValue} {
		data = appendAll(data, numbers)
	}
	for _, numbers := range [][]int32{job.Integer, job.RowStart, job.Index, job.StartIndex} {
		data = appendAll(data, numbers)
	}
	return sha256.Sum256(data)
}

func appendAll[T float64 | int32](data []byte, numbers []T) []byte {
	data, _ = binary.Append(fmt.Appendln(data, len(numbers)), binary.LittleEndian, numbers) // both types have a fixed size
	return data
}
