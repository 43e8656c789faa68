package badgerstore

// generationBytes bounds each half of the cache.
const generationBytes = 4 << 20

// cache holds the latest state of recently used records, absent ones included,
// since a lookup in Badger visits every level of the tree. When the young half
// is full it becomes the old half, and what was not used in between is dropped.
type cache struct {
	young, old map[recordName]cached
	youngBytes int
}

type cached struct {
	state *state
	// since is a transaction from which on the state has held.
	since uint64
}

func (c *cache) get(name recordName) (cached, bool) {
	entry, found := c.young[name]
	if !found {
		if entry, found = c.old[name]; found {
			c.put(name, entry)
		}
	}
	return entry, found
}

func (c *cache) put(name recordName, entry cached) {
	if c.young == nil || c.youngBytes > generationBytes {
		c.young, c.old, c.youngBytes = make(map[recordName]cached, len(c.young)), c.young, 0
	}
	if replaced, found := c.young[name]; found {
		c.youngBytes -= replaced.state.footprint(name)
	}
	c.young[name] = entry
	c.youngBytes += entry.state.footprint(name)
}
