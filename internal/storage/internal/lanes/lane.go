package lanes

import "slices"

// maxKnown is enough to spread the cost of a search over many deliveries, and
// keeps ten thousand full lanes within about ten megabytes.
const maxKnown = 16

type lane struct {
	name string
	// known holds, in order, every wake-up of the lane that is before unknown,
	// or all of them if unknown is empty. It may also hold some that are gone.
	known   []Position
	unknown Position
	// busy is set while the lane is ready, having its turn or resting.
	busy bool
	// slot is the lane's index in the waiting heap, or -1, and due its key there.
	slot int
	due  Position
}

// next is a position that no wake-up precedes, or empty if there is none.
func (l *lane) next() Position {
	if len(l.known) > 0 {
		return l.known[0]
	}
	return l.unknown
}

func (l *lane) add(at Position) {
	if l.unknown != "" && at >= l.unknown {
		return
	}
	if i, found := slices.BinarySearch(l.known, at); !found {
		l.known = slices.Insert(l.known, i, at)
	}
	if len(l.known) > maxKnown {
		l.forgetFrom(l.known[maxKnown])
	}
}

func (l *lane) remove(at Position) {
	if i, found := slices.BinarySearch(l.known, at); found {
		l.known = slices.Delete(l.known, i, i+1)
	}
}

// forgetFrom leaves everything from at onwards to a later search.
func (l *lane) forgetFrom(at Position) {
	if l.unknown == "" || at < l.unknown {
		i, _ := slices.BinarySearch(l.known, at)
		l.known, l.unknown = slices.Delete(l.known, i, len(l.known)), at
	}
}
