//go:build unix

package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"image"
	"image/png"
	"math/rand/v2"
	"net/http"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/internal/rig"
)

// order is a post that the run submits.
type order struct {
	api.Content
	// image is the SHA-256 of its picture, if it has one.
	image string
	// id is what the host answered on accepting it.
	id string
}

// label begins each text, so that a post is known wherever it turns up.
const label = "Post %d:"

// phrases have all the characters that LinkedIn reserves.
var phrases = []string{
	"plain words",
	"(round) [square] {curly} <angled>",
	`*stars*, _lines_, ~waves~, a | and a \`,
	"two\nlines, for you@example.com #chaos",
	"Grüße, 你好 and 🚀",
}

// prepareOrders connects as many members as pages, and writes posts for them. One
// in ten has a picture.
func prepareOrders(ctx context.Context, h *rig.Host, sim *rig.Sim, count int, dice *rand.Rand) ([]order, error) {
	for _, app := range []api.AppInput{rig.MemberApp, rig.PagesApp} {
		if _, err := h.Client.CreateApp(ctx, app); err != nil {
			return nil, err
		}
	}
	var authors []api.Content
	for i := range max(count/500, 8) {
		member, page, err := connectAuthors(ctx, h, sim, i)
		if err != nil {
			return nil, err
		}
		authors = append(authors, member, page)
	}
	pictures := make([]picture, 8)
	for i := range pictures {
		if err := pictures[i].upload(ctx, h, 100+i); err != nil {
			return nil, err
		}
	}

	orders := make([]order, count)
	for i := range orders {
		o := &orders[i]
		o.Content = pick(dice, authors)
		o.Text = fmt.Sprintf(label+" %s", i, pick(dice, phrases))
		if dice.IntN(10) == 0 {
			p := pick(dice, pictures)
			o.Media, o.image = []api.Attachment{{ID: p.id, Alt: "A black square"}}, p.sum
		}
	}
	return orders, nil
}

func pick[T any](dice *rand.Rand, from []T) T { return from[dice.IntN(len(from))] }

// connectAuthors adds a member, whose posts cannot be read back, and a page, whose
// posts can.
func connectAuthors(ctx context.Context, h *rig.Host, sim *rig.Sim, n int) (member, page api.Content, err error) {
	memberID, pageID := fmt.Sprintf("member%04d", n), 2000+n
	if err := sim.Do(ctx, http.MethodPost, "/sim/members", fmt.Sprintf(`{"id": %q}`, memberID), nil); err != nil {
		return member, page, err
	}
	if err := sim.Do(ctx, http.MethodPost, "/sim/pages", fmt.Sprintf(`{"id": %d, "admins": [%q]}`, pageID, memberID), nil); err != nil {
		return member, page, err
	}
	c, err := h.Connect(ctx, rig.MemberApp.Name, memberID)
	if err != nil {
		return member, page, err
	}
	member = api.Content{Connection: c.ID, Account: "urn:li:person:" + memberID}
	c, err = h.Connect(ctx, rig.PagesApp.Name, memberID)
	return member, api.Content{Connection: c.ID, Account: fmt.Sprint("urn:li:organization:", pageID)}, err
}

type picture struct{ id, sum string }

func (p *picture) upload(ctx context.Context, h *rig.Host, side int) error {
	var file bytes.Buffer
	if err := png.Encode(&file, image.NewGray(image.Rect(0, 0, side, side))); err != nil {
		return err
	}
	sum := sha256.Sum256(file.Bytes())
	media, err := h.Client.UploadMedia(ctx, &file, int64(file.Len()))
	p.id, p.sum = media.ID, hex.EncodeToString(sum[:])
	return err
}
