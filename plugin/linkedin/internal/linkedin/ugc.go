package linkedin

import (
	"context"
	"strings"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/plugin/linkedin/internal/little"
	"github.com/postern/postern/plugin/linkedin/internal/restli"
)

// plainText is how comments and the legacy API hold text: unescaped, with any
// mentions beside it.
type plainText struct {
	Text       string      `json:"text"`
	Attributes []attribute `json:"attributes,omitempty"`
}

type attribute struct {
	Start  int    `json:"start"`
	Length int    `json:"length"`
	Value  object `json:"value"`
}

func newPlainText(typed string, root base) plainText {
	text := little.Parse(typed)
	plain := plainText{Text: text.Visible()}
	start := 0
	for _, span := range text {
		length := little.Units(span.Text)
		if span.Kind == little.Mention {
			plain.Attributes = append(plain.Attributes, attribute{Start: start, Length: length, Value: mentioned(span.URN, root)})
		}
		start += length
	}
	return plain
}

func mentioned(urn string, root base) object {
	switch {
	case root == rest && isMember(urn):
		return object{"person": object{"person": urn}}
	case root == rest:
		return object{"organization": object{"organization": urn}}
	case isMember(urn):
		return object{"com.linkedin.common.MemberAttributedEntity": object{"member": urn}}
	default:
		return object{"com.linkedin.common.CompanyAttributedEntity": object{"company": urn}}
	}
}

// ugcPost is the legacy API's form of a post.
type ugcPost struct {
	Author         string `json:"author"`
	LifecycleState string `json:"lifecycleState"`
	Content        struct {
		Share ugcShare `json:"com.linkedin.ugc.ShareContent"`
	} `json:"specificContent"`
	Visibility struct {
		Network string `json:"com.linkedin.ugc.MemberNetworkVisibility"`
	} `json:"visibility"`
}

type ugcShare struct {
	Commentary plainText  `json:"shareCommentary"`
	Category   string     `json:"shareMediaCategory"`
	Media      []ugcMedia `json:"media,omitempty"`
}

type ugcMedia struct {
	Status      string    `json:"status"`
	Asset       string    `json:"media,omitempty"`
	URL         string    `json:"originalUrl,omitempty"`
	Title       plainText `json:"title,omitzero"`
	Description plainText `json:"description,omitzero"`
}

func newUGCPost(p connector.Post, urns []string) ugcPost {
	share := ugcShare{Commentary: newPlainText(p.Text, v2), Category: "NONE"}
	for i, m := range p.Media {
		share.Category = strings.ToUpper(string(kindOf(m)))
		share.Media = append(share.Media, ugcMedia{
			Status: "READY", Asset: urns[i], Title: plainText{Text: m.Title}, Description: plainText{Text: m.Alt},
		})
	}
	if link := p.Link; link != nil {
		share.Category = "ARTICLE"
		share.Media = append(share.Media, ugcMedia{
			Status: "READY", URL: link.URL, Title: plainText{Text: link.Title}, Description: plainText{Text: link.Description},
		})
	}
	body := ugcPost{Author: p.Account, LifecycleState: "PUBLISHED"}
	body.Content.Share = share
	body.Visibility.Network = strings.ToUpper(visibilityOf(p))
	return body
}

// storedUGCPost is a post as the legacy API returns it.
type storedUGCPost struct {
	ugcPost
	ID      string `json:"id"`
	Created struct {
		Time int64 `json:"time"`
	} `json:"created"`
	PublishedAt int64 `json:"firstPublishedAt"`
}

// convert keeps what tells one post from another.
func (u storedUGCPost) convert() storedPost {
	share := u.Content.Share
	p := storedPost{ID: u.ID, CreatedAt: u.Created.Time, PublishedAt: u.PublishedAt}
	p.LifecycleState = u.LifecycleState
	p.Commentary = little.Text{{Text: share.Commentary.Text}}.Encode()
	for _, m := range share.Media {
		switch {
		case share.Category == "ARTICLE":
			p.Content.Article.Source = m.URL
		case len(share.Media) == 1:
			p.Content.Media.ID = m.Asset
		default:
			p.Content.MultiImage.Images = append(p.Content.MultiImage.Images, media{ID: m.Asset})
		}
	}
	return p
}

// assetStatus reads a legacy upload's status, in the words of the newer API.
func (c *client) assetStatus(ctx context.Context, urn string) (mediaStatus, error) {
	asset, err := fetch[struct {
		Recipes []mediaStatus `json:"recipes"`
	}](ctx, c, v2, restli.Request{Method: restli.Get, Path: restli.Path("assets", urnID(urn))})
	switch {
	case err != nil && !isClass(err, connector.ClassNotFound, connector.ClassInvalid):
		return mediaStatus{}, err
	case len(asset.Recipes) == 0: // the self-serve guide does not promise this call
		return mediaStatus{}, connector.Errorf(connector.ClassForbidden, "LinkedIn gives no status for the upload")
	case strings.HasSuffix(asset.Recipes[0].Status, "_ERROR"):
		return mediaStatus{Status: "PROCESSING_FAILED", Reason: scalar(asset.Recipes[0].Status)}, nil
	}
	return asset.Recipes[0], nil
}

// beyondUGC lists what p has that the legacy API would leave out.
func beyondUGC(p connector.Post) []connector.Problem {
	var problems []connector.Problem
	refuse := func(present bool, field, what string) {
		if present {
			problems = append(problems, connector.Problem{Field: field, Message: notInUGC(what)})
		}
	}
	opts, _ := parseOptions(p.Options) // bad options are a problem of their own
	refuse(p.Poll != nil, "poll", "publish a poll")
	refuse(p.Reshare != "", "reshare", "reshare a post")
	refuse(p.Link != nil && p.Link.Thumbnail != nil, "link.thumbnail", "give a link an uploaded thumbnail")
	refuse(opts.DisableReshare, "options", "disable reshares")
	for i, m := range p.Media {
		refuse(kindOf(m) == kindDocument, mediaField(i), "publish a document")
	}
	return problems
}

func notInUGC(what string) string {
	return `with the setting api = "ugc", LinkedIn cannot ` + what + `; that needs api = "posts"`
}
