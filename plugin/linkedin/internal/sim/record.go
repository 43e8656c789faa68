package sim

import (
	"crypto/sha256"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Post is the simulator's record of a post: what was sent, and what readers see.
type Post struct {
	URN        string    `json:"urn"`
	Activity   string    `json:"activity"`
	Author     string    `json:"author"`
	API        string    `json:"api"`        // "rest" or "ugc"
	Commentary string    `json:"commentary"` // as sent
	Text       string    `json:"text"`       // as readers see it
	Cut        bool      `json:"cut"`        // Text ends early, at an unescaped character
	Hashtags   []string  `json:"hashtags"`   // without the sign
	Mentions   []Mention `json:"mentions"`
	Visibility string    `json:"visibility"`
	Media      []Media   `json:"media"`
	Link       *Link     `json:"link,omitempty"`
	Poll       *Poll     `json:"poll,omitempty"`
	ReshareOf  string    `json:"reshare_of,omitempty"`
	Comments   []Comment `json:"comments"`
	Edited     bool      `json:"edited"`
	Deleted    bool      `json:"deleted"`
	CreatedAt  time.Time `json:"created_at"`
	ModifiedAt time.Time `json:"modified_at"`

	ReshareDisabled bool `json:"reshare_disabled"`
}

// Media is an uploaded file as a post uses it.
type Media struct {
	URN    string `json:"urn"`
	Kind   string `json:"kind"` // "image", "video" or "document"
	SHA256 string `json:"sha256"`
	Size   int64  `json:"size"`
	Alt    string `json:"alt,omitempty"`
	Title  string `json:"title,omitempty"`
}

// Link is a post's link card.
type Link struct {
	URL         string `json:"url"`
	Title       string `json:"title"`
	Description string `json:"description,omitempty"`
	Thumbnail   *Media `json:"thumbnail,omitempty"`
}

// Poll is a post's poll.
type Poll struct {
	Question string   `json:"question"`
	Options  []string `json:"options"`
	Duration string   `json:"duration"`
}

// Comment is a comment on a post.
type Comment struct {
	ID        string    `json:"id"`
	URN       string    `json:"urn"`
	Actor     string    `json:"actor"`
	Text      string    `json:"text"`
	Parent    string    `json:"parent,omitempty"`
	CreatedAt time.Time `json:"created_at"`
}

type post struct {
	Post
	stored  string // the commentary as reads return it
	content *content
	feed    string

	engagement Engagement
	reactions  []reaction
}

// contentKey is what the duplicate check compares.
type contentKey [sha256.Size]byte

// Posts returns every post, deleted ones too, oldest first.
func (s *Sim) Posts() []Post {
	defer s.lock()()
	posts := make([]Post, len(s.posts))
	for i, p := range s.posts {
		posts[i] = p.snapshot()
	}
	return posts
}

// Post returns the post with this URN, or with this activity URN.
func (s *Sim) Post(urn string) (Post, bool) {
	defer s.lock()()
	if p := s.byURN[urn]; p != nil {
		return p.snapshot(), true
	}
	return Post{}, false
}

// snapshot copies the one part of a post that changes in place.
func (p *post) snapshot() Post {
	out := p.Post
	out.Comments = slices.Clone(p.Comments)
	return out
}

// live returns the post with this URN unless it is deleted.
func (s *Sim) live(urn string) *post {
	if p := s.byURN[urn]; p != nil && !p.Deleted {
		return p
	}
	return nil
}

func (p *post) key(textOnly bool) contentKey {
	parts := []string{p.Author, p.Text}
	if !textOnly {
		parts = append(parts, p.ReshareOf)
		for _, m := range p.Media {
			parts = append(parts, m.URN)
		}
		if p.Link != nil {
			parts = append(parts, p.Link.URL)
		}
		if p.Poll != nil {
			parts = append(append(parts, p.Poll.Question), p.Poll.Options...)
		}
	}
	return sha256.Sum256([]byte(strings.Join(parts, "\x00")))
}

// publish stores a valid post, unless it is a duplicate or over the author's quota.
func (s *Sim) publish(p *post) *reply {
	now, key := s.now(), p.key(s.settings.DuplicateIgnoresMedia)
	// Deleting a post does not clear it from the check.
	if first := s.recent[key]; first != nil && s.settings.DuplicateCheck &&
		now.Sub(first.CreatedAt) < time.Duration(s.settings.DuplicateWindow) {
		s.traffic.duplicates++
		return duplicateOf(first.URN)
	}
	if !s.spend("shares", p.Author, day, s.settings.ShareQuota) {
		return throttled("The daily share limit has been reached")
	}
	kind := "share"
	if p.Poll != nil || len(p.Media) > 1 || len(p.Media) == 1 && p.Media[0].Kind != kindImage {
		kind = "ugcPost"
	}
	p.URN = "urn:li:" + kind + ":" + strconv.FormatInt(s.nextID(), 10)
	p.Activity = "urn:li:activity:" + strconv.FormatInt(s.nextID(), 10)
	p.CreatedAt, p.ModifiedAt = now, now
	s.posts = append(s.posts, p)
	s.byURN[p.URN], s.byURN[p.Activity], s.recent[key] = p, p, p
	s.byAuthor[p.Author] = append(s.byAuthor[p.Author], p)
	return created(p.URN)
}

func duplicateOf(urn string) *reply {
	return jsonReply(http.StatusUnprocessableEntity, object{
		"status":          http.StatusUnprocessableEntity,
		"errorDetailType": "com.linkedin.common.error.BadRequest",
		"message":         "com.linkedin.content.common.exception.BadRequestResponseException: Content is a duplicate of " + urn,
		"errorDetails": object{"inputErrors": []object{{
			"code": "DUPLICATE_POST", "description": "Duplicate post is detected",
			"input": object{"inputPath": object{"fieldPath": "/"}},
		}}},
	})
}
