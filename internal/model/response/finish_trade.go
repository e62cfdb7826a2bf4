package response

import "math"

// trade is the ways in which one device can redraw needKW over some slots of its window.
type trade struct {
	offsets []int
	// By those slots: the least and the most that it can draw, and what it and its partner draw together.
	lowKW, highKW, sumKW []float64
	// needKW is the sum of what it draws now, and lateness that of each power times its offset.
	needKW, lateness float64
	// keepDelay asks for a way with the same lateness, for which extremeKW has the earliest and the latest.
	keepDelay bool
	extremeKW [2][]float64

	shareKW, zeroKW, ones []float64
	held                  []bool
	// By slot of the window: the powers being tried, and the best so far, for it and its partner.
	trialKW, bestKW [2][]float64
}

func (t *trade) reset() {
	t.offsets, t.lowKW, t.highKW, t.sumKW = t.offsets[:0], t.lowKW[:0], t.highKW[:0], t.sumKW[:0]
	t.needKW, t.lateness, t.keepDelay = 0, 0, false
}

func (t *trade) add(offset int, presentKW, lowKW, highKW, sumKW float64) {
	t.offsets, t.lowKW, t.highKW, t.sumKW = append(t.offsets, offset), append(t.lowKW, lowKW), append(t.highKW, highKW), append(t.sumKW, sumKW)
	t.needKW += presentKW
	t.lateness += presentKW * float64(offset)
}

// ways calls try with shareKW set to each way worth trying: as early and as late as can be,
// at a steady power, at a steady share of the sum, and with the partner at a steady power.
func (t *trade) ways(try func()) {
	n, spareKW, roomKW := len(t.offsets), t.needKW, -t.needKW
	for k := range n {
		spareKW, roomKW = spareKW-t.lowKW[k], roomKW+t.highKW[k]
	}
	if n == 0 || min(spareKW, roomKW) < -rounding*t.needKW {
		return
	}
	for side, backwards := range []bool{false, true} {
		t.shareKW = append(t.shareKW[:0], t.lowKW...)
		for step, leftKW := 0, spareKW; step < n && leftKW > rounding*t.needKW; step++ {
			k := step
			if backwards {
				k = n - 1 - step
			}
			t.shareKW[k] = min(t.lowKW[k]+leftKW, t.highKW[k])
			leftKW -= t.shareKW[k] - t.lowKW[k]
		}
		t.extremeKW[side] = append(t.extremeKW[side][:0], t.shareKW...)
		try()
	}
	t.growLines()
	for _, line := range [][2][]float64{{t.zeroKW, t.ones}, {t.zeroKW, t.sumKW}, {t.sumKW, t.ones}} {
		t.spread(line[0], line[1])
		try()
		if t.keepDelay {
			t.tilt()
			try()
		}
	}
}

func (t *trade) growLines() {
	for len(t.ones) < len(t.offsets) {
		t.zeroKW, t.ones = append(t.zeroKW, 0), append(t.ones, 1)
	}
}

// spreadEvenly is spread with the same slope in every slot.
func (t *trade) spreadEvenly(base []float64) {
	t.growLines()
	t.shareKW = zeros(t.shareKW, len(t.offsets))
	t.spread(base, t.ones)
}

// tilt moves shareKW towards the earliest or the latest way, until it has the present lateness.
func (t *trade) tilt() {
	latenessOf := func(powerKW []float64) (sum float64) {
		for k, kw := range powerKW {
			sum += kw * float64(t.offsets[k])
		}
		return sum
	}
	now, extremeKW := latenessOf(t.shareKW), t.extremeKW[0]
	if now < t.lateness {
		extremeKW = t.extremeKW[1]
	}
	part := (t.lateness - now) / (latenessOf(extremeKW) - now)
	for k := 0; part > 0 && k < len(t.shareKW); k++ {
		t.shareKW[k] += min(part, 1) * (extremeKW[k] - t.shareKW[k])
	}
}

// spread sets shareKW to base + x·slope, held between the limits, for the x that gives needKW.
// Each round holds the slots on the side on which the limits are exceeded more.
func (t *trade) spread(base, slope []float64) {
	t.held = append(t.held[:0], make([]bool, len(t.offsets))...)
	for range len(t.offsets) {
		restKW, slopes := t.needKW, 0.0
		for k, held := range t.held {
			if held {
				restKW -= t.shareKW[k]
			} else {
				restKW, slopes = restKW-base[k], slopes+slope[k]
			}
		}
		x, excessKW := restKW/slopes, 0.0
		for k, held := range t.held {
			if !held {
				wantedKW := base[k] + x*slope[k]
				t.shareKW[k] = clamp(wantedKW, t.lowKW[k], t.highKW[k])
				excessKW += wantedKW - t.shareKW[k]
			}
		}
		if math.Abs(excessKW) <= rounding*t.needKW {
			return
		}
		for k := range t.held {
			t.held[k] = t.held[k] || (base[k]+x*slope[k]-t.shareKW[k])*excessKW > 0
		}
	}
}

// clamp is min and max without their care for NaN and signed zero.
func clamp(x, low, high float64) float64 {
	if x > high {
		return high
	} else if x < low {
		return low
	}
	return x
}
