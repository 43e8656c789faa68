package mastodon

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/examples/mastodon/internal/count"
)

// maxBytesPerCharacter allows for a text made wholly of very long links. Text
// beyond it is refused uncounted, since finding links in it would be slow.
const maxBytesPerCharacter = 200

var mentionMarkup = regexp.MustCompile(`@\[[^\]]+\]\(urn:[^)]+\)`)

type problems []connector.Problem

func (p *problems) addf(field, format string, args ...any) {
	*p = append(*p, connector.Problem{Field: field, Message: fmt.Sprintf(format, args...)})
}

// Validate implements [connector.Connector].
func (c *Connector) Validate(_ context.Context, req connector.ValidateRequest) (connector.ValidateResult, error) {
	var (
		res   connector.ValidateResult
		found problems
		post  = req.Post
	)
	o, err := parseOptions(post.Options)
	if err != nil {
		found.addf("options", "%v; Mastodon takes spoiler_text, sensitive and language", err)
	}
	if post.Account != "" && post.Account != req.Session.Account {
		found.addf("account", "a Mastodon connection posts only as its own account, %s", req.Session.Account)
	}
	if lacks(req.Session, "write:statuses") {
		found.addf("connection", "the token lacks the scope write:statuses; add it to the app, and reconnect")
	}
	if post.Visibility != "" && !slices.Contains(visibilities, post.Visibility) {
		found.addf("visibility", "visibility is %q; Mastodon has %s", post.Visibility, strings.Join(visibilities, ", "))
	}

	if len(post.Text)/maxBytesPerCharacter > c.characters {
		found.addf("text", "text is %d bytes; this server allows %d characters", len(post.Text), c.characters)
		return connector.ValidateResult{Problems: found}, nil
	}
	res.Length = count.Length(o.SpoilerText, post.Text)
	c.checkText(&found, post, o, res.Length)
	checkImages(&found, req.Session, post.Media)
	checkUnsupported(&found, post)
	res.Problems = found

	spans := count.Spans(post.Text)
	isMention := func(s connector.Span) bool { return s.Kind == connector.SpanMention }
	if post.Visibility == "direct" && !slices.ContainsFunc(spans, isMention) {
		res.Warnings = append(res.Warnings, "a direct post that mentions no one is seen by its author alone")
	}
	if !req.Explain {
		return res, nil
	}
	placeholders := make([]string, len(post.Media))
	for i := range placeholders {
		placeholders[i] = fmt.Sprintf("(the id of media[%d])", i)
	}
	res.Preview = spans
	res.Request, err = statusBody(post, o, placeholders)
	return res, err
}

func (c *Connector) checkText(found *problems, post connector.Post, o options, length int) {
	if length > c.characters {
		found.addf("text", "text is %d characters, with any content warning and 23 for each link; this server allows %d", length, c.characters)
	}
	if strings.TrimSpace(post.Text) == "" {
		if len(post.Media) == 0 {
			found.addf("text", "a status needs text or an image")
		} else if o.SpoilerText != "" {
			found.addf("text", "a content warning needs text under it, or Mastodon posts the warning as the text")
		}
	}
	if mentionMarkup.MatchString(post.Text) {
		found.addf("text", "Mastodon has no mentions by URN; write @name@domain")
	}
}

func checkImages(found *problems, s connector.Session, images []connector.Media) {
	if len(images) > maxImages {
		found.addf("media", "the post has %d files; Mastodon allows %d", len(images), maxImages)
	}
	if len(images) > 0 && lacks(s, "write:media") {
		found.addf("media", "the token lacks the scope write:media; add it to the app, and reconnect")
	}
	for i, image := range images {
		field := fmt.Sprintf("media[%d]", i)
		if !slices.Contains(imageTypes, image.Type) {
			found.addf(field, "the file is %s; this connector takes %s", image.Type, strings.Join(imageTypes, ", "))
		} else if image.Size > maxImageBytes {
			found.addf(field, "the image is %d bytes; Mastodon takes less than 16 MiB", image.Size)
		}
		if n := utf8.RuneCountInString(image.Alt); n > maxAltLength {
			found.addf(field+".alt", "alt text is %d characters; Mastodon allows %d", n, maxAltLength)
		}
		if image.Title != "" {
			found.addf(field+".title", "an image on Mastodon has no title; use alt")
		}
	}
}

// checkUnsupported refuses what would otherwise be left out in silence.
func checkUnsupported(found *problems, post connector.Post) {
	if post.Link != nil {
		found.addf("link", "Mastodon makes its own card from a link in the text; put the URL there")
	}
	if post.Poll != nil {
		found.addf("poll", "this connector cannot post polls")
	}
	if post.Reshare != "" {
		found.addf("reshare", "this connector cannot boost or quote; put the status's URL in the text")
	}
	if post.FirstComment != "" {
		found.addf("first_comment", "this connector cannot post replies")
	}
}
