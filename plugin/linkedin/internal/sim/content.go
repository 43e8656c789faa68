package sim

import (
	"cmp"
	"net/url"
	"slices"
	"strings"
)

const maxAltText = 4086

type content struct {
	Media      *mediaRef `json:"media,omitempty"`
	MultiImage *struct {
		Images []mediaRef `json:"images"`
	} `json:"multiImage,omitempty"`
	Article *article  `json:"article,omitempty"`
	Poll    *pollBody `json:"poll,omitempty"`
}

type mediaRef struct {
	ID    string `json:"id"`
	Alt   string `json:"altText,omitempty"`
	Title string `json:"title,omitempty"`
}

type article struct {
	Source       string `json:"source"`
	Title        string `json:"title"`
	Description  string `json:"description,omitempty"`
	Thumbnail    string `json:"thumbnail,omitempty"`
	ThumbnailAlt string `json:"thumbnailAltText,omitempty"`
}

type pollBody struct {
	Question string `json:"question"`
	Options  []struct {
		Text string `json:"text"`
	} `json:"options"`
	Settings struct {
		Duration     string `json:"duration"`
		Selection    string `json:"voteSelectionType,omitempty"`
		VoterVisible *bool  `json:"isVoterVisibleToAuthor,omitempty"`
	} `json:"settings"`
}

func atMost(field, text string, limit int) *reply {
	if n := length(text); n > limit {
		return badRequest("FIELD_LENGTH_TOO_LONG", "%s length (%d) exceeds the maximum allowed (%d)", field, n, limit)
	}
	return nil
}

func required(field, text string, limit int) *reply {
	if strings.TrimSpace(text) == "" {
		return missing(field)
	}
	return atMost(field, text, limit)
}

func between(field string, n, least, most int) *reply {
	if n < least || n > most {
		return badRequest("INVALID_VALUE_FOR_FIELD", "%s has %d items, but must have %d to %d", field, n, least, most)
	}
	return nil
}

func webAddress(field, text string) *reply {
	if u, err := url.Parse(text); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return invalid(field, text)
	}
	return nil
}

// attach checks a post's content and puts it in the record.
func (s *Sim) attach(p *post, in *content) *reply {
	if in == nil {
		return nil
	}
	kinds := []bool{in.Media != nil, in.MultiImage != nil, in.Article != nil, in.Poll != nil}
	if first := slices.Index(kinds, true); first < 0 || slices.Contains(kinds[first+1:], true) {
		return unprocessable("ERROR :: /content :: must hold exactly one of media, multiImage, article and poll")
	}
	switch {
	case in.Media != nil:
		return s.attachMedia(p, []mediaRef{*in.Media}, kindImage, kindVideo, kindDocument)
	case in.MultiImage != nil:
		images := in.MultiImage.Images
		return firstRefusal(between("content/multiImage/images", len(images), 2, 20), s.attachMedia(p, images, kindImage))
	case in.Article != nil:
		return s.attachArticle(p, in.Article)
	}
	return attachPoll(p, in.Poll)
}

func (s *Sim) attachMedia(p *post, refs []mediaRef, kinds ...string) *reply {
	for _, ref := range refs {
		m, refusal := s.useMedia(p, ref, kinds...)
		if refusal != nil {
			return refusal
		}
		p.Media = append(p.Media, m)
	}
	return nil
}

func (s *Sim) useMedia(p *post, ref mediaRef, kinds ...string) (Media, *reply) {
	a := s.assets[ref.ID]
	switch {
	case a == nil && strings.HasPrefix(ref.ID, "urn:li:image:"):
		return Media{}, badRequest("INVALID_IMAGE_ID", "Image %s does not exist", ref.ID)
	case a == nil:
		return Media{}, badRequest("INVALID_URN_ID", "Media %q does not exist", ref.ID)
	case !slices.Contains(kinds, a.kind) || a.legacy != (p.API == "ugc"):
		return Media{}, badRequest("INVALID_URN_TYPE", "%s cannot be used here", ref.ID)
	case a.owner != p.Author:
		return Media{}, badRequest("INVALID_CONTENT_OWNERSHIP", "One or more of the contents is not owned by the author")
	case a.kind == kindDocument && ref.Title == "":
		return Media{}, missing("content/media/title")
	}
	switch status := s.statusOf(a); {
	case status == processingFailed:
		return Media{}, badRequest("MEDIA_ASSET_PROCESSING_FAILED", "Media asset %s failed processing", a.urn)
	case status == waitingUpload, status == processing && !a.legacy: // the legacy guide posts without waiting
		return Media{}, badRequest("MEDIA_ASSET_WAITING_UPLOAD", "Media asset %s is in status %s", a.urn, status)
	}
	return Media{a.urn, a.kind, a.file.sha256, a.file.size, ref.Alt, ref.Title}, atMost("altText", ref.Alt, maxAltText)
}

func (s *Sim) attachArticle(p *post, in *article) *reply {
	if refusal := firstRefusal(
		required("content/article/source", in.Source, maxURL),
		webAddress("content/article/source", in.Source),
		required("content/article/title", in.Title, 399),
		atMost("content/article/description", in.Description, 4085),
	); refusal != nil {
		return refusal
	}
	p.Link = &Link{URL: in.Source, Title: in.Title, Description: in.Description}
	if in.Thumbnail == "" {
		return nil
	}
	thumbnail, refusal := s.useMedia(p, mediaRef{ID: in.Thumbnail, Alt: in.ThumbnailAlt}, kindImage)
	p.Link.Thumbnail = &thumbnail
	return refusal
}

func attachPoll(p *post, in *pollBody) *reply {
	p.Poll = &Poll{Question: in.Question, Duration: in.Settings.Duration}
	for _, option := range in.Options {
		if refusal := required("content/poll/options/text", option.Text, 30); refusal != nil {
			return refusal
		}
		p.Poll.Options = append(p.Poll.Options, option.Text)
	}
	if visible := in.Settings.VoterVisible; visible != nil && !*visible {
		return invalid("content/poll/settings/isVoterVisibleToAuthor", "false")
	}
	return firstRefusal(
		required("content/poll/question", in.Question, 140),
		between("content/poll/options", len(in.Options), 2, 4),
		oneOf("content/poll/settings/duration", in.Settings.Duration, "ONE_DAY", "THREE_DAYS", "SEVEN_DAYS", "FOURTEEN_DAYS"),
		oneOf("content/poll/settings/voteSelectionType", cmp.Or(in.Settings.Selection, "SINGLE_VOTE"), "SINGLE_VOTE"),
	)
}
