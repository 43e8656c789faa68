package linkedin

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/plugin/linkedin/internal/little"
)

// post is the Posts API's form of a post, for writing and for reading.
type post struct {
	Author          string        `json:"author"`
	Commentary      string        `json:"commentary"`
	Visibility      string        `json:"visibility"`
	Distribution    *distribution `json:"distribution"`
	Content         content       `json:"content,omitzero"`
	Reshare         reshare       `json:"reshareContext,omitzero"`
	LifecycleState  string        `json:"lifecycleState"`
	ReshareDisabled bool          `json:"isReshareDisabledByAuthor"`
}

type distribution struct {
	Feed     string            `json:"feedDistribution"`
	Targets  []json.RawMessage `json:"targetEntities"`
	Channels []json.RawMessage `json:"thirdPartyDistributionChannels"`
}

var mainFeed = distribution{Feed: "MAIN_FEED", Targets: []json.RawMessage{}, Channels: []json.RawMessage{}}

type content struct {
	Media      media      `json:"media,omitzero"`
	MultiImage multiImage `json:"multiImage,omitzero"`
	Article    article    `json:"article,omitzero"`
	Poll       poll       `json:"poll,omitzero"`
}

type media struct {
	ID    string `json:"id"`
	Alt   string `json:"altText,omitempty"`
	Title string `json:"title,omitempty"`
}

type multiImage struct {
	Images []media `json:"images"`
}

type article struct {
	Source       string `json:"source"`
	Title        string `json:"title"`
	Description  string `json:"description,omitempty"`
	Thumbnail    string `json:"thumbnail,omitempty"`
	ThumbnailAlt string `json:"thumbnailAltText,omitempty"`
}

type poll struct {
	Question string      `json:"question"`
	Options  []plainText `json:"options"`
	Settings struct {
		Duration string `json:"duration"`
	} `json:"settings"`
}

type reshare struct {
	Parent string `json:"parent"`
}

// options is Post.Options.
type options struct {
	DisableReshare bool `json:"disable_reshare"`
}

func parseOptions(raw json.RawMessage) (options, error) {
	var o options
	if len(raw) == 0 {
		return o, nil
	}
	err := unmarshalStrict(raw, &o)
	return o, err
}

// unmarshalStrict reads a person's JSON object, and refuses unknown fields.
func unmarshalStrict(raw json.RawMessage, into any) error {
	if !json.Valid(raw) {
		return errors.New("it is not valid JSON")
	}
	dec := json.NewDecoder(bytes.NewReader(raw))
	dec.DisallowUnknownFields()
	err := dec.Decode(into)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("%s cannot be a JSON %s", cmp.Or(wrong.Field, "it"), wrong.Value)
	}
	if err != nil {
		return errors.New(strings.TrimPrefix(err.Error(), "json: "))
	}
	return nil
}

// filesOf lists what has to be uploaded for p: its media, or its link's thumbnail.
func filesOf(p connector.Post) []connector.Media {
	if p.Link != nil && p.Link.Thumbnail != nil {
		return append(slices.Clip(p.Media), *p.Link.Thumbnail)
	}
	return p.Media
}

func visibilityOf(p connector.Post) string { return cmp.Or(p.Visibility, visibilities[0]) }

// createBody is what publishes p, given a URN for each of [filesOf].
func (s *settings) createBody(p connector.Post, urns []string) ([]byte, error) {
	if s.ugc {
		return marshal(newUGCPost(p, urns)), nil
	}
	body, err := newPost(p, urns)
	return marshal(body), err
}

func newPost(p connector.Post, urns []string) (post, error) {
	opts, err := parseOptions(p.Options)
	if err != nil {
		return post{}, connector.Errorf(connector.ClassInvalid, "options: %v", err)
	}
	text := little.Parse(p.Text)
	body := post{
		Author:          p.Account,
		Commentary:      text.Encode(),
		Visibility:      strings.ToUpper(visibilityOf(p)),
		Distribution:    &mainFeed,
		Content:         newContent(p, text, urns),
		LifecycleState:  "PUBLISHED",
		ReshareDisabled: opts.DisableReshare,
	}
	if p.Reshare != "" {
		parent, err := locate(p.Reshare)
		if err != nil {
			return post{}, err
		}
		body.Reshare.Parent = parent.ID
	}
	return body, nil
}

// newContent escapes nothing: only the commentary is in the little format.
func newContent(p connector.Post, text little.Text, urns []string) content {
	var c content
	for i, m := range p.Media {
		item := media{ID: urns[i], Alt: m.Alt}
		switch kindOf(m) {
		case kindVideo:
			item.Title = m.Title
		case kindDocument:
			item.Title = cmp.Or(strings.TrimSpace(m.Title), documentTitle(text))
		}
		if len(p.Media) == 1 {
			c.Media = item
		} else {
			c.MultiImage.Images = append(c.MultiImage.Images, item)
		}
	}
	if link := p.Link; link != nil {
		c.Article = article{Source: link.URL, Title: linkTitle(*link), Description: link.Description}
		if link.Thumbnail != nil {
			c.Article.Thumbnail, c.Article.ThumbnailAlt = urns[len(p.Media)], link.Thumbnail.Alt
		}
	}
	if p.Poll != nil {
		c.Poll.Question = p.Poll.Question
		c.Poll.Settings.Duration = pollDurations[cmp.Or(p.Poll.Days, defaultPollDays)]
		for _, option := range p.Poll.Options {
			c.Poll.Options = append(c.Poll.Options, plainText{Text: option})
		}
	}
	return c
}

// linkTitle is the title that LinkedIn requires of a card: its own, or else its site's name.
func linkTitle(link connector.Link) string {
	if u, err := url.Parse(link.URL); err == nil && isBlank(link.Title) {
		return strings.TrimPrefix(u.Hostname(), "www.")
	}
	return link.Title
}

// documentTitle stands in for the title that LinkedIn requires of a document.
func documentTitle(text little.Text) string {
	const most = 60
	line, _, _ := strings.Cut(strings.TrimSpace(text.Visible()), "\n")
	if runes := []rune(line); len(runes) > most {
		line = strings.TrimSpace(string(runes[:most-1])) + "…"
	}
	return cmp.Or(strings.TrimSpace(line), "Document")
}
