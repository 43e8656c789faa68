package posts

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/connections"
	"github.com/postern/postern/host/internal/plugins"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/internal/storage"
)

// verdict is content that its connector has accepted.
type verdict struct {
	content    api.Content
	connection *connections.Connection
	warnings   []string
	preview    *api.Preview
}

// judge has the connector check some content. Where it is an edit, published is
// what stands on the platform.
func (s *Service) judge(ctx context.Context, tenant string, content api.Content, published *api.Content, explain bool) (verdict, error) {
	c, err := s.connectionFor(ctx, tenant, content.Connection)
	if err != nil {
		return verdict{}, err
	}
	v := verdict{content: tidy(content, c), connection: c}
	if len(v.content.Options) > 0 && v.content.Options[0] != '{' {
		return v, problem.Invalid("options", "options is a JSON object")
	}
	req := connector.ValidateRequest{Explain: explain}
	if req.Post, err = s.ForPlugin(ctx, tenant, v.content); err != nil {
		return v, err
	}
	if req.Session, err = s.Connections.Describe(ctx, c); err != nil {
		return v, err
	}
	if published != nil {
		before, err := s.ForPlugin(ctx, tenant, *published)
		if err != nil {
			return v, err
		}
		req.Published = &before
	}

	var result connector.ValidateResult
	err = s.Platforms.Ask(ctx, c.Platform, func(ctx context.Context, p plugins.Plugin) (err error) {
		result, err = p.Validate(ctx, req)
		if len(result.Problems) == 0 && v.content.FirstComment != "" && !p.Manifest.Can(connector.CanComment) {
			result.Problems = []connector.Problem{{Field: "first_comment", Message: p.Manifest.Name + " has no first comments; leave it out"}}
		}
		return err
	})
	if err != nil {
		return v, err
	}
	v.warnings = result.Warnings
	if explain {
		v.preview = &api.Preview{Length: result.Length, Request: result.Request, Spans: []api.Span{}}
		for _, span := range result.Preview {
			v.preview.Spans = append(v.preview.Spans, api.Span{Kind: string(span.Kind), Text: span.Text})
		}
	}
	if len(result.Problems) > 0 {
		errs := make([]api.FieldError, len(result.Problems))
		for i, p := range result.Problems {
			errs[i] = api.FieldError(p)
		}
		return v, problem.Fields(errs...)
	}
	return v, cmp.Or(checkSize(v.content), s.checkAuthor(ctx, &v))
}

// checkSize leaves room in a batch for all that can later be stored with a post,
// such as its history and a dead letter with a copy of it.
func checkSize(c api.Content) error {
	const most = storage.MaxBatchBytes / 8
	stored, err := json.Marshal(c)
	if err == nil && len(stored) > most {
		return problem.Invalid("", "the post's texts and options come to %d bytes as JSON; the most is %d", len(stored), most)
	}
	return err
}

func (s *Service) connectionFor(ctx context.Context, tenant, id string) (*connections.Connection, error) {
	if id == "" {
		return nil, problem.Invalid("connection", "give the id of the connection to post through")
	}
	return s.Connections.LoadLive(ctx, tenant, id)
}

// checkAuthor refuses an author that the platform does not list. If the platform
// cannot be asked, the post is accepted: it will say why if it fails.
func (s *Service) checkAuthor(ctx context.Context, v *verdict) error {
	const patience = 10 * time.Second
	if v.content.Account == v.connection.Account {
		return nil
	}
	bounded, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	may, err := s.Connections.MayPostAs(bounded, v.connection, v.content.Account)
	if e, ok := errors.AsType[*connector.Error](err); ok {
		v.warnings = append(v.warnings, "the platform could not be asked whether this connection may post as that account: "+e.Message)
		return nil
	}
	if err == nil && !may {
		return problem.Invalid("account", "this connection cannot post as %.100q; `postern connection accounts` lists who it can", v.content.Account)
	}
	return err
}

// tidy fills in the author, and takes an empty link, poll or options as none.
func tidy(c api.Content, through *connections.Connection) api.Content {
	c.Account = cmp.Or(c.Account, through.Account)
	if c.Link != nil && *c.Link == (api.Link{}) {
		c.Link = nil
	}
	if p := c.Poll; p != nil && p.Question == "" && len(p.Options) == 0 && p.Days == 0 {
		c.Poll = nil
	}
	c.Options = bytes.TrimSpace(c.Options)
	if text := string(c.Options); text == "" || text == "null" || text == "{}" {
		c.Options = nil
	}
	return c
}

// ForPlugin is some content as a connector sees it, with its files at hand.
func (s *Service) ForPlugin(ctx context.Context, tenant string, c api.Content) (connector.Post, error) {
	post := connector.Post{
		Account: c.Account, Text: c.Text, Visibility: c.Visibility,
		Reshare: c.Reshare, FirstComment: c.FirstComment, Options: c.Options,
	}
	if c.Poll != nil {
		post.Poll = (*connector.Poll)(c.Poll)
	}
	for i, attached := range c.Media {
		m, err := s.file(ctx, tenant, attached, fmt.Sprintf("media[%d].id", i))
		if err != nil {
			return post, err
		}
		post.Media = append(post.Media, m)
	}
	if c.Link != nil {
		post.Link = &connector.Link{URL: c.Link.URL, Title: c.Link.Title, Description: c.Link.Description}
		if c.Link.Thumbnail != "" {
			m, err := s.file(ctx, tenant, api.Attachment{ID: c.Link.Thumbnail}, "link.thumbnail")
			if err != nil {
				return post, err
			}
			post.Link.Thumbnail = &m
		}
	}
	return post, nil
}

func (s *Service) file(ctx context.Context, tenant string, attached api.Attachment, field string) (connector.Media, error) {
	f, err := s.Media.Load(ctx, tenant, attached.ID)
	if problem.Status(err) == http.StatusNotFound {
		return connector.Media{}, problem.Invalid(field, "there is no media %.100q; upload the file first, and use the id that comes back", attached.ID)
	}
	if err != nil {
		return connector.Media{}, err
	}
	return connector.Media{Type: f.Type, Size: f.Size, Alt: attached.Alt, Title: attached.Title, Content: s.Media.Content(f)}, nil
}

// cautions warns of what is known to stand in a post's way.
func cautions(c *connections.Connection, due time.Time) []string {
	switch end := c.End(); {
	case c.Dead != "":
		return []string{"the post will be held, because the connection needs attention: " + c.Reason}
	case !end.IsZero() && due.After(end):
		return []string{fmt.Sprintf("the connection's token expires on %s, before this post is due; "+
			"reconnect before then, or the post will be held", end.Format("2 Jan 2006"))}
	default:
		return nil
	}
}
