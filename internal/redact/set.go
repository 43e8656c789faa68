package redact

import (
	"container/list"
	"sync"
)

// remembered is how many secrets a Set keeps after their last use.
const remembered = 1024

// Set is the secrets that are in use, and those used most recently, since a
// log line can arrive after the call that wrote it has returned. The zero
// value is empty. It is safe for concurrent use.
type Set struct {
	mu      sync.Mutex
	entries map[string]*list.Element
	recent  list.List // of *entry, the last used at the front
	idle    int       // entries that no one holds
}

type entry struct {
	secret string
	holds  int
}

// Hold keeps secrets in the set at least until the matching Release.
func (s *Set) Hold(secrets ...string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.entries == nil {
		s.entries = make(map[string]*list.Element)
	}
	for _, secret := range secrets {
		el, ok := s.entries[secret]
		if !ok {
			s.entries[secret] = s.recent.PushFront(&entry{secret: secret, holds: 1})
			continue
		}
		e := el.Value.(*entry)
		if e.holds++; e.holds == 1 {
			s.idle--
		}
	}
}

// Release ends a Hold of the same secrets.
func (s *Set) Release(secrets ...string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, secret := range secrets {
		el := s.entries[secret]
		s.recent.MoveToFront(el)
		e := el.Value.(*entry)
		if e.holds--; e.holds == 0 {
			s.idle++
		}
	}
	for el := s.recent.Back(); s.idle > remembered; {
		newer := el.Prev()
		if e := el.Value.(*entry); e.holds == 0 {
			s.recent.Remove(el)
			delete(s.entries, e.secret)
			s.idle--
		}
		el = newer
	}
}

// Text removes the set's secrets from text, and whatever [Labelled] finds.
func (s *Set) Text(text string) string {
	s.mu.Lock()
	secrets := make([]string, 0, len(s.entries))
	for secret := range s.entries {
		secrets = append(secrets, secret)
	}
	s.mu.Unlock()
	return Labelled(Text(text, secrets...))
}
