package sim

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

const maxComment = 1250

// feedSuffix ends the scopes that comments need: the versioned API has its own.
func (c *call) feedSuffix() string {
	if strings.HasPrefix(c.path, "/rest/") {
		return "_feed"
	}
	return ""
}

// thread returns the post that a URN names. For a comment's URN that is the post it is on.
func (s *Sim) thread(urn string) (*post, *reply) {
	target := urn
	if inner, isComment := strings.CutPrefix(urn, "urn:li:comment:("); isComment {
		target, _, _ = strings.Cut(inner, ",")
	}
	p := s.live(target)
	if p == nil || s.now().Sub(p.CreatedAt) < time.Duration(s.settings.CommentLag) {
		return nil, apiError(http.StatusNotFound, "NOT_FOUND", "Unable to obtain activity for urn: '%s'", urn)
	}
	return p, nil
}

func commentURN(activity string, id int64) string {
	return "urn:li:comment:(" + activity + "," + strconv.FormatInt(id, 10) + ")"
}

func (s *Sim) createComment(c *call) *reply {
	var in struct {
		Actor   string    `json:"actor"`
		Object  string    `json:"object"`
		Message annotated `json:"message"`
		Parent  string    `json:"parentComment"`
	}
	if refusal := c.decode(&in); refusal != nil {
		return refusal
	}
	p, noThread := s.thread(c.keys[0].text)
	_, badMention := in.Message.mentions()
	if refusal := firstRefusal(
		s.mayActAs(c, "actor", in.Actor, c.feedSuffix()),
		required("message/text", in.Message.Text, maxComment),
		badMention, noThread,
	); refusal != nil {
		return refusal
	}
	switch {
	case in.Object != "" && s.byURN[in.Object] != p:
		return invalid("object", in.Object)
	case in.Parent != "" && !slices.ContainsFunc(p.Comments, func(m Comment) bool { return m.URN == in.Parent }):
		return invalid("parentComment", in.Parent)
	case !s.spend("comments", c.token.member, time.Minute, s.settings.CommentsPerMinute):
		return throttled("Comment create throttled: creation rate limit exceeded for member")
	}
	id := s.nextID()
	m := Comment{strconv.FormatInt(id, 10), commentURN(p.Activity, id), in.Actor, in.Message.Text, in.Parent, s.now()}
	p.Comments = append(p.Comments, m)
	return jsonReply(http.StatusCreated, renderComment(c, p, m)).with(idHeader, m.ID)
}

func renderComment(c *call, p *post, m Comment) object {
	out := object{
		"id": m.ID, "actor": m.Actor, "object": p.Activity, "message": object{"text": m.Text},
		"created": object{"actor": m.Actor, "time": m.CreatedAt.UnixMilli()},
	}
	if c.feedSuffix() == "" {
		out["$URN"] = m.URN
	} else {
		out["commentUrn"] = m.URN
	}
	if m.Parent != "" {
		out["parentComment"] = m.Parent
	}
	return out
}

// readThread returns a post whose comments and reactions the caller may read.
func (s *Sim) readThread(c *call, urn string) (*post, *reply) {
	p, refusal := s.thread(urn)
	if refusal != nil {
		return nil, refusal
	}
	return p, s.mayRead(c, p.Author, c.feedSuffix())
}

func (s *Sim) listComments(c *call) *reply {
	p, refusal := s.readThread(c, c.keys[0].text)
	if refusal != nil {
		return refusal
	}
	return paged(c, slices.Values(p.Comments), 0, func(m Comment) object { return renderComment(c, p, m) })
}

func (s *Sim) deleteComment(c *call) *reply {
	p, refusal := s.thread(c.keys[0].text)
	if refusal != nil {
		return refusal
	}
	i := slices.IndexFunc(p.Comments, func(m Comment) bool { return m.ID == c.keys[1].text })
	if i < 0 {
		return notFound()
	}
	actor := p.Comments[i].Actor
	if strings.HasPrefix(actor, orgPrefix) && c.param("actor") != actor {
		return missing("actor")
	}
	if refusal := s.mayActAs(c, "actor", actor, c.feedSuffix()); refusal != nil {
		return refusal
	}
	p.Comments = slices.Delete(p.Comments, i, i+1)
	return noContent()
}

type reaction struct{ actor, kind string }

func (p *post) unreact(actor string) {
	p.reactions = slices.DeleteFunc(p.reactions, func(r reaction) bool { return r.actor == actor })
}

func renderReaction(p *post, r reaction) object {
	return object{"id": "urn:li:reaction:(" + r.actor + "," + p.Activity + ")", "root": p.Activity, "reactionType": r.kind}
}

func (s *Sim) createReaction(c *call) *reply {
	var in struct {
		Root string `json:"root"`
		Type string `json:"reactionType"`
	}
	if refusal := c.decode(&in); refusal != nil {
		return refusal
	}
	p, noThread := s.thread(in.Root)
	r := reaction{c.param("actor"), in.Type}
	if refusal := firstRefusal(
		s.mayActAs(c, "actor", r.actor, "_feed"),
		oneOf("reactionType", r.kind, "LIKE", "PRAISE", "EMPATHY", "INTEREST", "APPRECIATION", "ENTERTAINMENT"),
		noThread,
	); refusal != nil {
		return refusal
	}
	p.unreact(r.actor)
	p.reactions = append(p.reactions, r)
	return jsonReply(http.StatusCreated, renderReaction(p, r))
}

func (s *Sim) deleteReaction(c *call) *reply {
	key := c.keys[0].record
	p, noThread := s.thread(key["entity"].text)
	if refusal := firstRefusal(s.mayActAs(c, "actor", key["actor"].text, "_feed"), noThread); refusal != nil {
		return refusal
	}
	p.unreact(key["actor"].text)
	return noContent()
}

func (s *Sim) findReactions(c *call) *reply {
	p, refusal := s.readThread(c, c.keys[0].record["entity"].text)
	if refusal != nil {
		return refusal
	}
	return paged(c, slices.Values(p.reactions), 0, func(r reaction) object { return renderReaction(p, r) })
}

func (p *post) topLevelComments() int {
	n := p.engagement.Comments
	for _, m := range p.Comments {
		if m.Parent == "" {
			n++
		}
	}
	return n
}

func (s *Sim) socialMetadata(c *call) *reply {
	p, refusal := s.readThread(c, c.keys[0].text)
	if refusal != nil {
		return refusal
	}
	counts := map[string]int{"LIKE": p.engagement.Reactions}
	for _, r := range p.reactions {
		counts[r.kind]++
	}
	summaries := object{}
	for kind, n := range counts {
		if n > 0 {
			summaries[kind] = object{"reactionType": kind, "count": n}
		}
	}
	return ok(object{
		"entity": p.Activity, "commentsState": "OPEN", "reactionSummaries": summaries,
		"commentSummary": object{"count": total(p).Comments, "topLevelCount": p.topLevelComments()},
	})
}

func (s *Sim) socialActions(c *call) *reply {
	p, refusal := s.readThread(c, c.keys[0].text)
	if refusal != nil {
		return refusal
	}
	return ok(object{
		"target": p.Activity, "likesSummary": object{"totalLikes": total(p).Reactions},
		"commentsSummary": object{"aggregatedTotalComments": total(p).Comments, "totalFirstLevelComments": p.topLevelComments()},
	})
}
