package sim

import (
	"encoding/json"
	"net/http"
	"strings"
	"unicode/utf16"
)

const (
	assetPrefix  = "urn:li:digitalmediaAsset:"
	recipePrefix = "urn:li:digitalmediaRecipe:feedshare-"
)

// annotated is the plain text of ugcPosts and comments, with its markup beside it.
type annotated struct {
	Text       string `json:"text"`
	Attributes []struct {
		Start  int                          `json:"start"`
		Length int                          `json:"length"`
		Value  map[string]map[string]string `json:"value"`
	} `json:"attributes"`
}

// mentions resolves the attributes, whose offsets are in UTF-16 code units.
func (a annotated) mentions() (mentions []Mention, refusal *reply) {
	units := utf16.Encode([]rune(a.Text))
	for _, attr := range a.Attributes {
		if attr.Start < 0 || attr.Length < 1 || attr.Length > len(units)-attr.Start {
			return nil, badRequest("INVALID_VALUE_FOR_FIELD", "An attribute lies outside the text")
		}
		for _, entity := range attr.Value {
			for _, urn := range entity {
				if strings.HasPrefix(urn, personPrefix) || strings.HasPrefix(urn, orgPrefix) {
					mentions = append(mentions, Mention{string(utf16.Decode(units[attr.Start:][:attr.Length])), urn})
				}
			}
		}
	}
	return mentions, nil
}

type ugcMedia struct {
	Status      string            `json:"status"`
	Media       string            `json:"media"`
	OriginalURL string            `json:"originalUrl"`
	Title       annotated         `json:"title"`
	Description annotated         `json:"description"`
	Thumbnails  []json.RawMessage `json:"thumbnails"`
}

type ugcBody struct {
	Author         string `json:"author"`
	LifecycleState string `json:"lifecycleState"`
	Content        struct {
		Share struct {
			Commentary *annotated `json:"shareCommentary"`
			Category   string     `json:"shareMediaCategory"`
			Media      []ugcMedia `json:"media"`
		} `json:"com.linkedin.ugc.ShareContent"`
	} `json:"specificContent"`
	Visibility struct {
		Network string `json:"com.linkedin.ugc.MemberNetworkVisibility"`
	} `json:"visibility"`
}

func (s *Sim) createUGC(c *call) *reply {
	var in ugcBody
	if refusal := c.decode(&in); refusal != nil {
		return refusal
	}
	share := in.Content.Share
	if share.Commentary == nil {
		return missing("shareCommentary")
	}
	text := share.Commentary.Text
	mentions, badMention := share.Commentary.mentions()
	p := &post{
		Post:   Post{Author: in.Author, API: "ugc", Commentary: text, Text: text, Mentions: mentions, Visibility: in.Visibility.Network},
		stored: escapeLittle(text), feed: "MAIN_FEED",
	}
	for _, word := range strings.Fields(text) {
		if m := hashtagPattern.FindStringSubmatch(word); m != nil {
			p.Hashtags = append(p.Hashtags, m[2])
		}
	}
	if refusal := firstRefusal(
		s.mayActAs(c, "author", in.Author, ""),
		oneOf("lifecycleState", in.LifecycleState, "PUBLISHED"),
		p.checkVisibility("PUBLIC", "CONNECTIONS"),
		checkCommentaryLength(text),
		badMention,
		s.attachUGC(p, share.Category, share.Media),
	); refusal != nil {
		return refusal
	}
	if p.blank(text) {
		return blankCommentary()
	}
	return s.publish(p)
}

func (s *Sim) attachUGC(p *post, category string, media []ugcMedia) *reply {
	most := map[string]int{"ARTICLE": 1, "IMAGE": 20, "VIDEO": 1}[category]
	if refusal := firstRefusal(
		oneOf("shareMediaCategory", category, "NONE", "ARTICLE", "IMAGE", "VIDEO"),
		between("media", len(media), min(1, most), most),
	); refusal != nil {
		return refusal
	}
	for _, m := range media {
		refusal := oneOf("media/status", m.Status, "READY")
		if category == "ARTICLE" {
			p.Link = &Link{URL: m.OriginalURL, Title: m.Title.Text, Description: m.Description.Text}
			return firstRefusal(refusal, webAddress("media/originalUrl", m.OriginalURL))
		}
		ref := mediaRef{ID: m.Media, Alt: m.Description.Text, Title: m.Title.Text}
		if refusal = firstRefusal(refusal, s.attachMedia(p, []mediaRef{ref}, strings.ToLower(category))); refusal != nil {
			return refusal
		}
	}
	return nil
}

func (p *post) mediaCategory() string {
	switch {
	case p.Link != nil:
		return "ARTICLE"
	case len(p.Media) == 0:
		return "NONE"
	case p.Media[0].Kind == kindDocument:
		return "NATIVE_DOCUMENT"
	}
	return strings.ToUpper(p.Media[0].Kind)
}

func renderUGC(p *post) object {
	media := []object{}
	for _, m := range p.Media {
		media = append(media, object{"status": "READY", "media": m.URN})
	}
	if p.Link != nil {
		media = append(media, object{"status": "READY", "originalUrl": p.Link.URL, "title": object{"text": p.Link.Title}})
	}
	return object{
		"id": p.URN, "author": p.Author, "lifecycleState": "PUBLISHED",
		"created": object{"time": p.CreatedAt.UnixMilli()}, "lastModified": object{"time": p.ModifiedAt.UnixMilli()},
		"firstPublishedAt": p.CreatedAt.UnixMilli(),
		"visibility":       object{"com.linkedin.ugc.MemberNetworkVisibility": p.Visibility},
		"specificContent": object{"com.linkedin.ugc.ShareContent": object{
			"shareCommentary": object{"text": p.Text}, "shareMediaCategory": p.mediaCategory(), "media": media,
		}},
	}
}

func (s *Sim) getUGC(c *call) *reply { return s.readPost(c, renderUGC) }

func (s *Sim) findUGC(c *call) *reply {
	authors := c.params["authors"].texts()
	if len(authors) != 1 {
		return illegal("Parameter 'authors' must be a List of one URN")
	}
	return s.find(c, authors[0], renderUGC)
}

// deleteUGC differs from the Posts API in answering 204 for a missing post.
func (s *Sim) deleteUGC(c *call) *reply {
	if r := s.deletePost(c); r.status != http.StatusNotFound {
		return r
	}
	return noContent()
}

func (s *Sim) registerUpload(c *call) *reply {
	var in struct {
		Request struct {
			Owner         string   `json:"owner"`
			Recipes       []string `json:"recipes"`
			Mechanisms    []string `json:"supportedUploadMechanism"`
			Relationships []struct {
				Type       string `json:"relationshipType"`
				Identifier string `json:"identifier"`
			} `json:"serviceRelationships"`
		} `json:"registerUploadRequest"`
	}
	if refusal := c.decode(&in); refusal != nil {
		return refusal
	}
	req := in.Request
	recipe := strings.Join(req.Recipes, ",")
	if refusal := firstRefusal(
		s.mayActAs(c, "owner", req.Owner, ""),
		oneOf("recipes", recipe, recipePrefix+kindImage, recipePrefix+kindVideo),
		between("serviceRelationships", len(req.Relationships), 1, 1),
	); refusal != nil {
		return refusal
	}
	a := s.newAsset("digitalmediaAsset", strings.TrimPrefix(recipe, recipePrefix), req.Owner)
	a.legacy = true
	return ok(object{"value": object{
		"asset":         a.urn,
		"mediaArtifact": "urn:li:digitalmediaMediaArtifact:(" + a.urn + ",urn:li:digitalmediaMediaArtifactClass:feedshare-uploaded)",
		"uploadMechanism": object{"com.linkedin.digitalmedia.uploading.MediaUploadHttpRequest": object{
			"uploadUrl": s.uploadURL(c, "/mediaUpload/"+a.kind, uploadSlot{asset: a}), "headers": object{},
		}},
	}})
}

// getAsset takes the asset's id, not its URN.
func (s *Sim) getAsset(c *call) *reply {
	a := s.assets[assetPrefix+c.keys[0].text]
	if a == nil {
		return notFound()
	}
	if refusal := s.mayActAs(c, "owner", a.owner, ""); refusal != nil {
		return refusal
	}
	status := strings.Replace(s.poll(a), processingFailed, "CLIENT_ERROR", 1)
	return ok(object{"id": c.keys[0].text, "status": "ALLOWED", "recipes": []object{{"recipe": recipePrefix + a.kind, "status": status}}})
}
