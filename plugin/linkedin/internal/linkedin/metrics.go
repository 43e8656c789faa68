package linkedin

import (
	"cmp"
	"context"
	"strings"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/plugin/linkedin/internal/restli"
)

const (
	statisticsBatch = 20
	// firstVersionWithClicks is when a member's analytics gained LINK_CLICKS.
	firstVersionWithClicks = "202604"
)

// Metrics reads engagement from the best source that the token is allowed.
func (c *Connector) Metrics(ctx context.Context, req connector.MetricsRequest) (connector.MetricsResult, error) {
	if len(req.RemoteIDs) == 0 {
		return connector.MetricsResult{}, nil
	}
	cl, author := c.client(req.Session), cmp.Or(req.Account, req.Session.Account)
	read := cl.memberAnalytics
	if isPage(author) {
		read = cl.pageMetrics
	}
	result, err := read(ctx, author, req.RemoteIDs)
	return result, closedToToken(err)
}

// pageMetrics falls back to counting reactions and comments, since statistics
// are for a page's administrators only.
func (c *client) pageMetrics(ctx context.Context, page string, ids []string) (connector.MetricsResult, error) {
	var refused error = connector.Errorf(connector.ClassUnsupported, "%s", lacks(scopePageAdmin))
	requests := 1
	if holds(c.session, scopePageAdmin) {
		posts, err := c.shareStatistics(ctx, page, ids)
		if !isClass(err, connector.ClassForbidden) {
			return connector.MetricsResult{Posts: posts}, err
		}
		refused, requests = err, 2
	}
	if !holds(c.session, scopePageReactions) {
		return connector.MetricsResult{}, refused
	}
	post, err := c.socialMetadata(ctx, ids[0])
	if err != nil {
		return connector.MetricsResult{}, err
	}
	return connector.MetricsResult{Posts: []connector.Engagement{post}, Requests: requests}, nil
}

type shareStatistics struct {
	Share   string `json:"share"`
	UGCPost string `json:"ugcPost"`
	Totals  struct {
		Impressions *int64 `json:"impressionCount"`
		Clicks      *int64 `json:"clickCount"`
		Likes       *int64 `json:"likeCount"`
		Comments    *int64 `json:"commentCount"`
		Shares      *int64 `json:"shareCount"`
	} `json:"totalShareStatistics"`
}

// shareStatistics covers the posts whose URNs are of the same type as the
// first, since each type has a parameter of its own. It is a finder, which even
// the tier without batch gets allows.
func (c *client) shareStatistics(ctx context.Context, page string, ids []string) ([]connector.Engagement, error) {
	param, ugc := "shares", strings.HasPrefix(ids[0], ugcPostPrefix)
	if ugc {
		param = "ugcPosts"
	}
	var batch []string
	for _, id := range ids {
		if len(batch) < statisticsBatch && strings.HasPrefix(id, ugcPostPrefix) == ugc {
			batch = append(batch, id)
		}
	}
	found, err := fetch[collection[shareStatistics]](ctx, c, rest, restli.Request{
		Method: restli.Finder,
		Path:   restli.Path("organizationalEntityShareStatistics"),
		Name:   "organizationalEntity",
		Query:  []restli.Field{restli.Pair("organizationalEntity", page), {Name: param, Value: restli.Strings(batch...)}},
	})
	if err != nil {
		return nil, err
	}
	posts := make([]connector.Engagement, len(batch))
	for i, id := range batch {
		// LinkedIn leaves out a post that has had no activity.
		posts[i] = connector.Engagement{
			RemoteID: id, Impressions: new(int64), Clicks: new(int64), Reactions: new(int64), Comments: new(int64), Reshares: new(int64),
		}
		for _, s := range found.Elements {
			if t := s.Totals; s.Share == id || s.UGCPost == id {
				if t.Likes != nil { // it goes below zero when a paid like is taken back
					*t.Likes = max(*t.Likes, 0)
				}
				posts[i] = connector.Engagement{
					RemoteID: id, Impressions: t.Impressions, Clicks: t.Clicks, Reactions: t.Likes, Comments: t.Comments, Reshares: t.Shares,
				}
			}
		}
	}
	return posts, nil
}

type count struct {
	Count int64 `json:"count"`
}

func (c *client) socialMetadata(ctx context.Context, id string) (connector.Engagement, error) {
	found, err := fetch[struct {
		Comments  count            `json:"commentSummary"`
		Reactions map[string]count `json:"reactionSummaries"`
	}](ctx, c, rest, restli.Request{Method: restli.Get, Path: restli.Path("socialMetadata", id)})
	var reactions int64
	for _, r := range found.Reactions {
		reactions += r.Count
	}
	return connector.Engagement{RemoteID: id, Reactions: &reactions, Comments: &found.Comments.Count}, err
}

// memberAnalytics covers one post, since each figure takes a request.
func (c *client) memberAnalytics(ctx context.Context, _ string, ids []string) (connector.MetricsResult, error) {
	if !holds(c.session, scopeMemberAnalytics) {
		return connector.MetricsResult{}, connector.Errorf(connector.ClassUnsupported, "%s", lacks(scopeMemberAnalytics))
	}
	post := connector.Engagement{RemoteID: ids[0]}
	entity := restli.Record{restli.Pair("share", post.RemoteID)}
	if strings.HasPrefix(post.RemoteID, ugcPostPrefix) {
		entity[0].Name = "ugc"
	}
	type figure struct {
		metric string
		total  **int64
	}
	figures := []figure{{"IMPRESSION", &post.Impressions}, {"REACTION", &post.Reactions}, {"COMMENT", &post.Comments}, {"RESHARE", &post.Reshares}}
	if c.version >= firstVersionWithClicks {
		figures = append(figures, figure{"LINK_CLICKS", &post.Clicks})
	}
	for _, f := range figures {
		found, err := fetch[collection[count]](ctx, c, rest, restli.Request{
			Method: restli.Finder,
			Path:   restli.Path("memberCreatorPostAnalytics"),
			Name:   "entity",
			Query:  []restli.Field{{Name: "entity", Value: entity}, restli.Pair("queryType", f.metric), restli.Pair("aggregation", "TOTAL")},
		})
		if f.total == &post.Clicks && isClass(err, connector.ClassInvalid) {
			continue // the other figures stand without it
		}
		if err != nil {
			return connector.MetricsResult{}, err
		}
		var total int64
		for _, element := range found.Elements {
			total += element.Count
		}
		*f.total = &total
	}
	return connector.MetricsResult{Posts: []connector.Engagement{post}, Requests: len(figures)}, nil
}
