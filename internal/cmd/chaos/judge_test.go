//go:build unix

package main

import (
	"slices"
	"testing"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/internal/rig"
)

// kept is one post with a picture that went out as it should.
func kept() evidence {
	content := api.Content{Account: "urn:li:person:a", Text: "Post 0: (hello)", Media: []api.Attachment{{ID: "media_1", Alt: "A square"}}}
	out := rig.SimPost{URN: "urn:li:share:1", Author: content.Account, Text: content.Text}
	out.Media = slices.Grow(out.Media, 1)[:1]
	out.Media[0].SHA256, out.Media[0].Alt = "abc", "A square"
	return evidence{
		orders:   []order{{Content: content, image: "abc", id: "post_1"}},
		reported: []api.Post{{ID: "post_1", Content: content, State: api.Published, RemoteID: out.URN}},
		platform: []rig.SimPost{out},
	}
}

func TestJudge(t *testing.T) {
	type change func(*evidence)
	ended := func(state api.PostState) change {
		return func(e *evidence) {
			e.reported[0].State, e.reported[0].RemoteID, e.reported[0].ErrorCode = state, "", api.CodeServerError
			e.letters = []api.DeadLetter{{PostID: "post_1"}}
		}
	}
	absent := func(e *evidence) { e.platform = nil }
	again := func(e *evidence) {
		e.platform = append(e.platform, e.platform[0])
		e.platform[1].URN = "urn:li:share:2"
	}
	type counts struct{ twice, lost, wrong int }
	fine, twice, lost, wrong := counts{}, counts{twice: 1}, counts{lost: 1}, counts{wrong: 1}

	for name, c := range map[string]struct {
		want    counts
		changes []change
	}{
		"published":               {fine, nil},
		"failed and absent":       {fine, []change{ended(api.Failed), absent}},
		"unconfirmed and absent":  {fine, []change{ended(api.Unconfirmed), absent}},
		"unconfirmed and present": {fine, []change{ended(api.Unconfirmed)}},

		"published twice":       {twice, []change{again}},
		"unconfirmed and twice": {twice, []change{ended(api.Unconfirmed), again}},

		"published and absent": {lost, []change{absent}},
		"forgotten":            {lost, []change{func(e *evidence) { e.reported = nil }}},
		"left scheduled":       {lost, []change{ended(api.Scheduled), absent}},
		"left publishing":      {lost, []change{ended(api.Publishing)}},
		"cancelled by no one":  {lost, []change{ended(api.Cancelled), absent}},
		"no dead letter":       {lost, []change{ended(api.Unconfirmed), func(e *evidence) { e.letters = nil }}},
		"no reason":            {lost, []change{ended(api.Failed), absent, func(e *evidence) { e.reported[0].ErrorCode = "" }}},

		"failed and present":  {wrong, []change{ended(api.Failed)}},
		"another remote id":   {wrong, []change{func(e *evidence) { e.reported[0].RemoteID = "urn:li:share:9" }}},
		"text cut short":      {wrong, []change{func(e *evidence) { e.platform[0].Text = "Post 0: " }}},
		"another author":      {wrong, []change{func(e *evidence) { e.platform[0].Author = "urn:li:person:b" }}},
		"no picture":          {wrong, []change{func(e *evidence) { e.platform[0].Media = nil }}},
		"another picture":     {wrong, []change{func(e *evidence) { e.platform[0].Media[0].SHA256 = "def" }}},
		"another description": {wrong, []change{func(e *evidence) { e.platform[0].Media[0].Alt = "" }}},
		"a stray post":        {wrong, []change{again, func(e *evidence) { e.platform[1].Text = "Post 1: never ordered" }}},
		"an unlabelled post":  {wrong, []change{again, func(e *evidence) { e.platform[1].Text = "" }}},
		"accepted twice": {wrong, []change{func(e *evidence) {
			e.reported = append(e.reported, api.Post{ID: "post_2", Content: e.orders[0].Content, State: api.Failed})
		}}},
	} {
		t.Run(name, func(t *testing.T) {
			e := kept()
			for _, change := range c.changes {
				change(&e)
			}
			v := judge(e)
			if got := (counts{len(v.twice), len(v.lost), len(v.wrong)}); got != c.want {
				t.Errorf("got %+v, want %+v: %+v", got, c.want, v)
			}
		})
	}
}

func TestWhatARunMustShow(t *testing.T) {
	breach := []string{"post 0"}
	for name, c := range map[string]struct {
		scenario scenario
		verdict  verdict
		cutOff   int
		passes   bool
	}{
		"97% published":         {scenario{}, verdict{published: 97}, 1, true},
		"96% published":         {scenario{}, verdict{published: 96}, 1, false},
		"fewer under hold":      {scenario{hold: true}, verdict{published: 80}, 1, true},
		"one twice":             {scenario{hold: true}, verdict{published: 100, twice: breach}, 1, false},
		"one lost":              {scenario{}, verdict{published: 100, lost: breach}, 1, false},
		"one wrong":             {scenario{}, verdict{published: 100, wrong: breach}, 1, false},
		"every blow missed":     {scenario{}, verdict{published: 100}, 0, false},
		"unguarded, and twice":  {scenario{unguarded: true}, verdict{twice: breach}, 1, true},
		"unguarded, and unseen": {scenario{unguarded: true}, verdict{published: 100}, 1, false},
	} {
		c.verdict.posts = 100
		if err := c.scenario.check(report{verdict: c.verdict, cutOff: c.cutOff}); (err == nil) != c.passes {
			t.Errorf("%s: got %v, want passing to be %t", name, err, c.passes)
		}
	}
}
