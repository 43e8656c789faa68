//go:build unix

package main

import (
	"errors"
	"fmt"
	"strings"
)

// scenario is a set of hosts, what is done to them, and what must hold afterwards.
type scenario struct {
	name, about string
	// hosts share one PostgreSQL if there are several.
	hosts int
	// hold takes the platform's duplicate check away, and tells the hosts not to
	// rely on it. Every second send then shows as a second post.
	hold bool
	// unguarded hosts forget that a send may have been applied.
	unguarded bool

	posts, blows int
	seed         uint64
}

var scenarios = []scenario{
	{name: "resend", about: "one host on Badger", hosts: 1, posts: 10_000, blows: 60},
	{name: "hold", about: `one host, on_unknown = "hold", no duplicate check`, hosts: 1, hold: true, posts: 10_000, blows: 60},
	{name: "several", about: "three hosts on PostgreSQL", hosts: 3, posts: 10_000, blows: 30},
	{name: "several-hold", about: `three hosts, on_unknown = "hold", no duplicate check`, hosts: 3, hold: true, posts: 2000, blows: 10},
	{name: "unguarded", about: "as hold, with the guard taken out, so posts must go out twice", hosts: 1, hold: true, unguarded: true, posts: 1000, blows: 6},
}

func scenarioNames() string {
	var names []string
	for _, s := range scenarios {
		names = append(names, s.name)
	}
	return strings.Join(names, ", ")
}

// blow is the one that is dealt in the given round.
func (s scenario) blow(round int) blow {
	cycle := []blow{killHost, killPlugin}
	if s.hosts > 1 {
		cycle = []blow{killHosts, killHost, freezeLong, crashDatabase, killPlugin, freezeShort, killHost, freezeLong, restartDatabase, killHost}
	}
	return cycle[round%len(cycle)]
}

// leastPublished is the percentage that must be published where resends are allowed.
const leastPublished = 97

// check says how a run fell short.
func (s scenario) check(r report) error {
	if s.unguarded {
		if len(r.twice) == 0 {
			return errors.New("no post was seen twice although the guard was out, so the other runs prove nothing")
		}
		return nil
	}
	var faults []error
	if len(r.twice)+len(r.lost)+len(r.wrong) > 0 {
		faults = append(faults, fmt.Errorf("%d twice, %d lost, %d reported wrongly", len(r.twice), len(r.lost), len(r.wrong)))
	}
	if !s.hold && 100*r.published < leastPublished*r.posts {
		faults = append(faults, fmt.Errorf("%d of %d posts were published, which is under %d%%", r.published, r.posts, leastPublished))
	}
	if r.cutOff == 0 {
		faults = append(faults, errors.New("no blow met a send in flight, so the run proves nothing about them"))
	}
	return errors.Join(faults...)
}
