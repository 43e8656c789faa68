package pgstore

import (
	"sync/atomic"
	"time"
)

// clock runs on from the last reading of the database's clock.
type clock struct{ anchor atomic.Pointer[anchor] }

type anchor struct{ database, local time.Time }

// at returns the database's time at a local one. It takes the further of the
// two local clocks, since the monotonic one stands still while a machine sleeps
// and a lease must not seem to last through that.
func (c *clock) at(local time.Time) time.Time {
	a := c.anchor.Load()
	return a.database.Add(max(local.Sub(a.local), local.Round(0).Sub(a.local.Round(0))))
}

// observe takes a reading that was made between two local times. It moves the
// clock no more than the reading demands, so a slow answer does no harm.
func (c *clock) observe(reading, sent, received time.Time) {
	estimate := reading
	if c.anchor.Load() != nil {
		estimate = reading.Add(min(max(c.at(received).Sub(reading), 0), received.Sub(sent)))
	}
	c.anchor.Store(&anchor{estimate, received})
}

// timestamp rounds a time up to PostgreSQL's microseconds, inside its range.
func timestamp(t time.Time) time.Time {
	const year10000 = 253402300800
	if seconds := t.Unix(); seconds < 0 || seconds >= year10000 {
		return time.Unix(min(max(seconds, 0), year10000-1), 0)
	}
	return t.Add(time.Microsecond - 1).Truncate(time.Microsecond)
}
