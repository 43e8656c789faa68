package main

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestPlatformFindsFaults(t *testing.T) {
	for want, texts := range map[string]func(*platform) []string{
		"<nil>": func(p *platform) []string {
			b := p.expect(2, atOnce)
			return []string{b.text(1), b.text(0)}
		},
		"arrived twice": func(p *platform) []string {
			b := p.expect(2, atOnce)
			return []string{b.text(0), b.text(0), b.text(1)}
		},
		"early":           func(p *platform) []string { return []string{p.expect(1, inAMonth()).text(0)} },
		"another text":    func(p *platform) []string { return []string{p.expect(1, atOnce).text(0)[:500]} },
		"never submitted": func(p *platform) []string { return []string{p.expect(1, atOnce).text(1)} },
	} {
		t.Run(want, func(t *testing.T) {
			p, err := startPlatform()
			if err != nil {
				t.Fatal(err)
			}
			defer p.close()
			for _, text := range texts(p) {
				if err := p.post(t.Context(), member(0), text); err != nil {
					t.Fatal(err)
				}
			}
			if got := fmt.Sprint(p.fault()); !strings.Contains(got, want) {
				t.Errorf("got %s", got)
			}
		})
	}
}

func TestRateCountsOnlyWhatCameAfterItsStart(t *testing.T) {
	start := time.Unix(1000, 0)
	b := new(platform).expect(4, atOnce)
	for i, offset := range []time.Duration{-time.Second, time.Second, 2 * time.Second, time.Second} {
		if err := b.arrive(i, start.Add(offset)); err != nil {
			t.Fatal(err)
		}
	}
	if got := b.rate(start); got != 1.5 {
		t.Errorf("got %v a second, want 1.5", got)
	}
}
