package linkedin

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/plugin/linkedin/internal/little"
)

// Validate judges a post against LinkedIn's limits, offline.
func (c *Connector) Validate(ctx context.Context, req connector.ValidateRequest) (connector.ValidateResult, error) {
	p := authored(req.Post, req.Session)
	v := verdict{settings: c.settings.Load()}
	text := v.checkText(p)
	if req.Published != nil {
		v.checkEdit(authored(*req.Published, req.Session), p)
	} else {
		v.checkAuthor(req.Session, p)
		v.checkContent(p)
		if err := v.checkFiles(ctx, p); err != nil {
			return connector.ValidateResult{}, err
		}
	}
	if req.Explain {
		v.explain(p, text, req.Published != nil)
	}
	return v.ValidateResult, nil
}

// verdict gathers every problem, so that a person can fix them all at once.
type verdict struct {
	*settings
	connector.ValidateResult
}

func (v *verdict) refuse(field, format string, args ...any) {
	v.Problems = append(v.Problems, connector.Problem{Field: field, Message: fmt.Sprintf(format, args...)})
}

func (v *verdict) warn(format string, args ...any) {
	v.Warnings = append(v.Warnings, fmt.Sprintf(format, args...))
}

// checkString checks text that reaches readers as s.
func (v *verdict) checkString(field, s string, limit int) {
	if !utf8.ValidString(s) || strings.ContainsRune(s, 0) {
		v.refuse(field, "%s has bytes that are not text; save it as UTF-8", field)
	}
	if len(s) <= limit { // no character takes fewer bytes than units
		return
	}
	if n := little.Units(s); n > limit {
		note := ""
		if n != utf8.RuneCountInString(s) {
			note = ", and counts most emoji as two"
		}
		v.refuse(field, "%s is %s characters; LinkedIn allows %s%s", field, thousands(n), thousands(limit), note)
	}
}

func (v *verdict) checkRequired(field, s string, limit int) {
	if isBlank(s) {
		v.refuse(field, "%s is blank; LinkedIn requires it", field)
	}
	v.checkString(field, s, limit)
}

// isBlank counts characters of no width as blank too.
func isBlank(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return !unicode.IsSpace(r) && !unicode.Is(unicode.Cf, r) })
}

func isStrayControl(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }

func (v *verdict) checkText(p connector.Post) little.Text {
	text := little.Parse(p.Text)
	v.Length = text.Length()
	v.checkString("text", text.Visible(), maxText)
	if isBlank(p.Text) && len(attachedFields(p)) == 0 {
		v.refuse("text", "text is blank; write something, or add media, a link, a poll or a reshare")
	}
	if strings.ContainsFunc(p.Text, isStrayControl) {
		v.warn("the text has control characters, such as a terminal's colour codes, which readers may see as litter")
	}
	if stray := text.StrayMention(); stray != "" {
		v.warn("%q will be plain text: a mention needs a URN, as in @[Name](urn:li:organization:42)", stray)
	}
	return text
}

func (v *verdict) checkAuthor(s connector.Session, p connector.Post) {
	switch {
	case isPage(p.Account):
		if !holds(s, scopePageWrite) {
			v.refuse("account", "%s", lacks(scopePageWrite))
		}
		if p.Visibility == "connections" {
			v.refuse("visibility", `a page has no connections; use "public"`)
		}
	case p.Account != s.Account:
		v.refuse("account", "this connection cannot post as %.80q; use its own account, or a page such as urn:li:organization:42", p.Account)
	case !isMember(p.Account):
		v.refuse("account", "this connection belongs to an application, which has no feed; connect a member to post")
	case !holds(s, scopeMemberWrite):
		v.refuse("account", "%s", lacks(scopeMemberWrite))
	}
}

// attachedFields names what p has beside its text.
func attachedFields(p connector.Post) []string {
	var fields []string
	add := func(field string, present bool) {
		if present {
			fields = append(fields, field)
		}
	}
	add("media", len(p.Media) > 0)
	add("link", p.Link != nil)
	add("poll", p.Poll != nil)
	add("reshare", p.Reshare != "")
	return fields
}

func (v *verdict) checkContent(p connector.Post) {
	if allowed := v.visibilities(); !slices.Contains(allowed, visibilityOf(p)) {
		v.refuse("visibility", "visibility %.40q is not one of %s", p.Visibility, strings.Join(allowed, ", "))
	}
	if fields := attachedFields(p); len(fields) > 1 {
		v.refuse(fields[1], "a LinkedIn post cannot combine %s; keep one, or make several posts", strings.Join(fields, " and "))
	}
	if p.Link != nil {
		v.checkLink(*p.Link)
	}
	if p.Poll != nil {
		v.checkPoll(*p.Poll)
	}
	if p.Reshare != "" {
		if _, err := locate(p.Reshare); err != nil {
			v.refuse("reshare", "%v", err)
		}
	}
	if p.FirstComment != "" {
		v.checkRequired("first_comment", little.Parse(p.FirstComment).Visible(), maxComment)
	}
	if _, err := parseOptions(p.Options); err != nil {
		v.refuse("options", "options: %v; LinkedIn's only option is disable_reshare, true or false", err)
	}
	if v.ugc {
		v.Problems = append(v.Problems, beyondUGC(p)...)
	}
}

func (v *verdict) checkLink(link connector.Link) {
	u, err := url.Parse(link.URL)
	if err != nil || u.Hostname() == "" || u.Scheme != "https" && u.Scheme != "http" || strings.ContainsFunc(link.URL, unicode.IsSpace) {
		v.refuse("link.url", "link.url must be a whole web address without spaces, such as https://example.com/page")
	} else if isBlank(link.Title) && !v.ugc {
		v.warn("the link has no title, and LinkedIn does not read the page, so the card will show the site's name")
	}
	v.checkString("link.title", linkTitle(link), maxLinkTitle)
	v.checkString("link.description", link.Description, maxLinkDescription)
}

func (v *verdict) checkPoll(p connector.Poll) {
	v.checkRequired("poll.question", p.Question, maxPollQuestion)
	if n := len(p.Options); n < minPollOptions || n > maxPollOptions {
		v.refuse("poll.options", "a LinkedIn poll has %d to %d options, not %d", minPollOptions, maxPollOptions, n)
	} else {
		for i, option := range p.Options {
			v.checkRequired("poll.options["+strconv.Itoa(i)+"]", option, maxPollOption)
		}
	}
	if pollDurations[cmp.Or(p.Days, defaultPollDays)] == "" {
		v.refuse("poll.days", "a LinkedIn poll stays open for 1, 3, 7 or 14 days, not %d", p.Days)
	}
}

func (v *verdict) checkEdit(was, is connector.Post) {
	if v.ugc {
		v.refuse("text", "%s", notInUGC("edit a post"))
	}
	keep := func(field string, same bool) {
		if !same {
			v.refuse(field, "LinkedIn lets only the text of a published post change, not its %s; delete the post and publish a new one", field)
		}
	}
	wasOptions, _ := parseOptions(was.Options) // they were checked when it was published
	isOptions, err := parseOptions(is.Options)
	keep("account", was.Account == is.Account)
	keep("visibility", visibilityOf(was) == visibilityOf(is))
	keep("media", slices.EqualFunc(was.Media, is.Media, sameFile))
	keep("link", samePointee(was.Link, is.Link, func(a, b connector.Link) bool {
		return a.URL == b.URL && a.Title == b.Title && a.Description == b.Description && samePointee(a.Thumbnail, b.Thumbnail, sameFile)
	}))
	keep("poll", samePointee(was.Poll, is.Poll, func(a, b connector.Poll) bool {
		return a.Question == b.Question && slices.Equal(a.Options, b.Options) && cmp.Or(a.Days, defaultPollDays) == cmp.Or(b.Days, defaultPollDays)
	}))
	keep("reshare", was.Reshare == is.Reshare)
	keep("first_comment", was.FirstComment == is.FirstComment)
	keep("options", err == nil && wasOptions == isOptions)
}

// sameFile does not compare content, which may be gone once a post is out.
func sameFile(a, b connector.Media) bool {
	return a.Type == b.Type && a.Size == b.Size && a.Alt == b.Alt && a.Title == b.Title
}

func samePointee[T any](a, b *T, same func(a, b T) bool) bool {
	if a == nil || b == nil {
		return a == b
	}
	return same(*a, *b)
}

var spanKinds = map[little.Kind]connector.SpanKind{
	little.Plain:   connector.SpanText,
	little.Hashtag: connector.SpanHashtag,
	little.Mention: connector.SpanMention,
	little.Link:    connector.SpanLink,
}

func (v *verdict) explain(p connector.Post, text little.Text, isEdit bool) {
	for _, span := range text {
		v.Preview = append(v.Preview, connector.Span{Kind: spanKinds[span.Kind], Text: span.Text})
	}
	if isEdit {
		v.Request = editBody(text)
		return
	}
	var urns []string
	for i, file := range filesOf(p) {
		kind := kindOf(file)
		urns = append(urns, v.mediaURN(fmt.Sprintf("urn:li:%s:UPLOAD_%d", kind, i+1), kind))
	}
	if body, err := v.createBody(p, urns); err == nil { // else it is among the problems
		v.Request = body
	}
}

// thousands writes n, which is not negative, as in 3,000.
func thousands[N int | int64](n N) string {
	s := strconv.FormatInt(int64(n), 10)
	for i := len(s) - 3; i > 0; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}
