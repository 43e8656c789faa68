package sim

import (
	"cmp"
	"encoding/json"
	"iter"
	"slices"
	"strings"
	"time"
)

const maxCommentary = 3000

type postBody struct {
	Author       string  `json:"author"`
	Commentary   *string `json:"commentary"`
	Visibility   string  `json:"visibility"`
	Distribution *struct {
		Feed     string            `json:"feedDistribution"`
		Targets  []json.RawMessage `json:"targetEntities"`
		Channels []string          `json:"thirdPartyDistributionChannels"`
	} `json:"distribution"`
	LifecycleState  string   `json:"lifecycleState"`
	ReshareDisabled bool     `json:"isReshareDisabledByAuthor"`
	Content         *content `json:"content"`
	Reshare         *struct {
		Parent string `json:"parent"`
	} `json:"reshareContext"`
	CallToAction string `json:"contentCallToActionLabel"`
	LandingPage  string `json:"contentLandingPage"`
}

func oneOf(field, value string, allowed ...string) *reply {
	switch {
	case value == "":
		return missing(field)
	case !slices.Contains(allowed, value):
		return invalid(field, value)
	}
	return nil
}

func (s *Sim) createPost(c *call) *reply {
	var in postBody
	if refusal := c.decode(&in); refusal != nil {
		return refusal
	}
	switch {
	case in.Author == "":
		return unprocessable("ERROR :: /author :: field is required but not found and has no default value")
	case in.Commentary == nil:
		return missing("commentary")
	case in.Distribution == nil:
		return missing("distribution")
	}
	p := &post{
		Post:    Post{Author: in.Author, API: "rest", Visibility: in.Visibility, ReshareDisabled: in.ReshareDisabled},
		content: in.Content, feed: in.Distribution.Feed,
	}
	if refusal := firstRefusal(
		s.mayActAs(c, "author", in.Author, ""),
		oneOf("lifecycleState", in.LifecycleState, "PUBLISHED"),
		oneOf("distribution/feedDistribution", p.feed, "MAIN_FEED", "NONE"),
		p.checkVisibility("PUBLIC", "CONNECTIONS", "LOGGED_IN"),
		s.setCommentary(p, *in.Commentary),
		s.attach(p, in.Content),
	); refusal != nil {
		return refusal
	}
	if len(in.Distribution.Targets) > 0 {
		if page := s.page(p.Author); page == nil || page.Followers <= 300 {
			return badRequest("INVALID_VALUE_FOR_FIELD", "The target audience must be larger than 300")
		}
	}
	if in.Reshare != nil {
		parent := s.live(in.Reshare.Parent)
		if parent == nil || parent.URN != in.Reshare.Parent || parent.ReshareDisabled || in.Content != nil {
			return invalid("reshareContext/parent", in.Reshare.Parent)
		}
		p.ReshareOf = parent.URN
	}
	if p.blank(p.Commentary) {
		return blankCommentary()
	}
	return s.publish(p)
}

func (p *post) checkVisibility(allowed ...string) *reply {
	if p.Visibility == "CONNECTIONS" && strings.HasPrefix(p.Author, orgPrefix) {
		return invalid("visibility", p.Visibility)
	}
	return oneOf("visibility", p.Visibility, allowed...)
}

// blank reports whether, with this commentary, the post would hold nothing.
func (p *post) blank(commentary string) bool {
	return strings.TrimSpace(commentary) == "" && len(p.Media) == 0 && p.Link == nil && p.Poll == nil && p.ReshareOf == ""
}

func blankCommentary() *reply {
	return badRequest("INVALID_VALUE_BLANK_FIELD", "commentary cannot be blank")
}

func checkCommentaryLength(text string) *reply {
	if n := length(text); n > maxCommentary {
		return badRequest("FIELD_LENGTH_TOO_LONG",
			"ShareCommentary text length (%d characters) exceeded the maximum allowed (%d characters)", n, maxCommentary)
	}
	return nil
}

func (s *Sim) setCommentary(p *post, commentary string) *reply {
	r := readLittle(commentary, s.nameOf)
	if refusal := checkCommentaryLength(r.text); refusal != nil {
		return refusal
	}
	p.Commentary, p.stored = commentary, r.stored
	p.Text, p.Cut, p.Hashtags, p.Mentions = r.text, r.cut, r.hashtags, r.mentions
	return nil
}

func (s *Sim) renderPost(p *post) object {
	out := object{
		"id": p.URN, "author": p.Author, "commentary": p.stored, "visibility": p.Visibility,
		"lifecycleState": "PUBLISHED", "lifecycleStateInfo": object{"isEditedByAuthor": p.Edited},
		"distribution":              object{"feedDistribution": p.feed, "thirdPartyDistributionChannels": []string{}},
		"isReshareDisabledByAuthor": p.ReshareDisabled,
		"createdAt":                 p.CreatedAt.UnixMilli(), "publishedAt": p.CreatedAt.UnixMilli(),
		"lastModifiedAt": p.ModifiedAt.UnixMilli(),
	}
	if p.content != nil {
		out["content"] = p.content
	}
	if p.ReshareOf != "" {
		root := s.byURN[p.ReshareOf]
		for root.ReshareOf != "" {
			root = s.byURN[root.ReshareOf]
		}
		out["reshareContext"] = object{"parent": p.ReshareOf, "root": root.URN}
	}
	return out
}

// keyedPost returns the post that the path names, even if it is deleted.
func (s *Sim) keyedPost(c *call) (*post, *reply) {
	urn := c.keys[0].text
	if !strings.HasPrefix(urn, "urn:li:share:") && !strings.HasPrefix(urn, "urn:li:ugcPost:") {
		return nil, badRequest("INVALID_URN_TYPE", "%s must be a share or ugcPost URN", urn)
	}
	if p := s.byURN[urn]; p != nil {
		return p, nil
	}
	return nil, notFound()
}

func (s *Sim) getPost(c *call) *reply { return s.readPost(c, s.renderPost) }

func (s *Sim) readPost(c *call, render func(*post) object) *reply {
	p, refusal := s.keyedPost(c)
	if refusal != nil {
		return refusal
	}
	if refusal := s.mayRead(c, p.Author, ""); refusal != nil {
		return refusal
	}
	if p.Deleted {
		return notFound()
	}
	return ok(render(p))
}

func (s *Sim) findPosts(c *call) *reply { return s.find(c, c.param("author"), s.renderPost) }

func (s *Sim) find(c *call, author string, render func(*post) object) *reply {
	if author == "" {
		return missing("author")
	}
	order := cmp.Or(c.param("sortBy"), "LAST_MODIFIED")
	if refusal := firstRefusal(
		s.mayRead(c, author, ""),
		oneOf("sortBy", order, "LAST_MODIFIED", "CREATED"),
		oneOf("viewContext", cmp.Or(c.param("viewContext"), "READER"), "READER", "AUTHOR"),
	); refusal != nil {
		return refusal
	}
	posts := s.byAuthor[author]
	if order == "LAST_MODIFIED" && slices.ContainsFunc(posts, func(p *post) bool { return p.Edited }) {
		posts = slices.SortedStableFunc(slices.Values(posts), func(a, b *post) int { return a.ModifiedAt.Compare(b.ModifiedAt) })
	}
	horizon := s.now().Add(-time.Duration(s.settings.FinderLag))
	return paged(c, listed(posts, horizon), s.settings.FinderPageSize, render)
}

// listed yields, last first, the live posts that were created by horizon.
func listed(posts []*post, horizon time.Time) iter.Seq[*post] {
	return func(yield func(*post) bool) {
		for _, p := range slices.Backward(posts) {
			if !p.Deleted && !p.CreatedAt.After(horizon) && !yield(p) {
				return
			}
		}
	}
}

func (s *Sim) editPost(c *call) *reply {
	p, refusal := s.keyedPost(c)
	if refusal != nil {
		return refusal
	}
	var in struct {
		Patch struct {
			Set struct {
				Commentary     *string `json:"commentary"`
				CallToAction   string  `json:"contentCallToActionLabel"`
				LandingPage    string  `json:"contentLandingPage"`
				LifecycleState string  `json:"lifecycleState"`
			} `json:"$set"`
		} `json:"patch"`
	}
	if refusal := firstRefusal(s.mayActAs(c, "author", p.Author, ""), c.decode(&in)); refusal != nil {
		return refusal
	}
	switch set := in.Patch.Set; {
	case p.Deleted:
		return notFound()
	case !matches(set.LifecycleState, "PUBLISHED"):
		return invalid("lifecycleState", set.LifecycleState)
	case set.Commentary == nil && set.CallToAction+set.LandingPage+set.LifecycleState == "":
		return missing("patch/$set")
	case set.Commentary != nil && p.blank(*set.Commentary):
		return blankCommentary()
	case set.Commentary != nil:
		if refusal := s.setCommentary(p, *set.Commentary); refusal != nil {
			return refusal
		}
	}
	p.Edited, p.ModifiedAt = true, s.now()
	return noContent()
}

func (s *Sim) deletePost(c *call) *reply {
	p, refusal := s.keyedPost(c)
	if refusal != nil {
		return refusal
	}
	if refusal := s.mayActAs(c, "author", p.Author, ""); refusal != nil {
		return refusal
	}
	if p.Deleted && s.settings.DeleteAgainNotFound {
		return notFound()
	}
	p.Deleted = true
	return noContent()
}
