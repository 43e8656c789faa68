package main

import "testing"

func TestSample(t *testing.T) {
	var hundred sample
	for i := range 100 {
		hundred.add(float64(100 - i))
	}
	for _, c := range []struct{ got, want string }{
		{number(hundred.percentile(95)), "95.0"},
		{number(hundred.percentile(100)), "100"},
		{number(sample{3, 1, 2}.percentile(99)), "3.00"},
		{hundred.in(" ms"), "50.5 ms (1.00 to 100)"},
		{sample{1234567.4}.in("/s"), "1,234,567/s"},
		{sample{-1005, 0.126, 2000}.in(""), "0.13 (-1,005 to 2,000)"},
		{sample{1, 6, 8}.over(sample{2, 2, 8}).in("×"), "1.00× (0.50 to 3.00)"},
		{number(growth(sample{0, 0, 2, 9, 1, 0, 0, 3, 3, 90})), "1.50"},
	} {
		if c.got != c.want {
			t.Errorf("got %s, want %s", c.got, c.want)
		}
	}
}
