package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"
)

// sample holds the values that one figure had. It is never empty when it is read.
type sample []float64

func (s *sample) add(value float64) { *s = append(*s, value) }

func (s sample) median() float64 {
	sorted := slices.Sorted(slices.Values(s))
	return (sorted[(len(s)-1)/2] + sorted[len(s)/2]) / 2
}

// percentile is the least value that p in 100 of the values do not exceed.
func (s sample) percentile(p int) float64 {
	return slices.Sorted(slices.Values(s))[(len(s)*p+99)/100-1]
}

// over divides run by run, so that the machine's drift between runs cancels out.
func (s sample) over(other sample) sample {
	ratios := make(sample, len(s))
	for i := range s {
		ratios[i] = s[i] / other[i]
	}
	return ratios
}

// in writes the median and its unit, and then the spread.
func (s sample) in(unit string) string {
	if len(s) == 1 {
		return number(s[0]) + unit
	}
	return fmt.Sprintf("%s%s (%s to %s)", number(s.median()), unit, number(slices.Min(s)), number(slices.Max(s)))
}

// number writes about three digits, and all of a longer number's.
func number(v float64) string {
	switch size := math.Abs(v); {
	case size >= 100:
		return count(int(math.Round(v)))
	case size >= 10:
		return strconv.FormatFloat(v, 'f', 1, 64)
	default:
		return strconv.FormatFloat(v, 'f', 2, 64)
	}
}

func count(n int) string {
	if -1000 < n && n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", count(n/1000), max(n%1000, -n%1000))
}

func millis(d time.Duration) float64 { return d.Seconds() * 1e3 }

func megabytes(bytes float64) float64 { return bytes / 1e6 }

func perSecond(n int, d time.Duration) float64 { return float64(n) / d.Seconds() }
