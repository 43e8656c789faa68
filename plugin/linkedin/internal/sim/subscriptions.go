package sim

import (
	"cmp"
	"slices"
	"strconv"
	"time"
)

const socialEvents = "ORGANIZATION_SOCIAL_ACTION_NOTIFICATIONS"

type subscription struct {
	*grant
	page, webhook string
	expires       time.Time
}

func (a *App) urn() string { return "urn:li:developerApplication:" + strconv.FormatInt(a.ID, 10) }

// subscribed returns the subscriptions in force. One ends with its grant, or
// when its member no longer administers the page.
func (s *Sim) subscribed() []*subscription {
	s.subscriptions = slices.DeleteFunc(s.subscriptions, func(sub *subscription) bool {
		return sub.revoked || !s.now().Before(sub.expires) || !s.hasRole(sub.member, sub.page, administrator)
	})
	return s.subscriptions
}

func (sub *subscription) belongsTo(c *call) bool {
	return sub.app == c.token.app && sub.member == c.token.member
}

func (sub *subscription) render() object {
	return object{
		"developerApplication": sub.app.urn(), "user": personPrefix + sub.member, "entity": sub.page,
		"eventType": socialEvents, "webhook": sub.webhook, "expiresAt": sub.expires.UnixMilli(),
	}
}

// subscriptionPage checks the compound key, and returns the page that it names.
func (s *Sim) subscriptionPage(c *call) (string, *reply) {
	key := c.keys[0].record
	page := key["entity"].text
	switch {
	case len(key) != 4 || page == "" || key["eventType"].text != socialEvents:
		return "", illegal("The key must be (developerApplication:...,user:...,entity:...,eventType:%s)", socialEvents)
	case key["developerApplication"].text != c.token.app.urn() || key["user"].text != personPrefix+c.token.member:
		return "", forbidden("The developerApplication and user must be those of the access token")
	case c.token.app.DevelopmentTier:
		return "", c.denied()
	}
	return page, s.administers(c, page)
}

func (s *Sim) subscriptionIndex(c *call, page string) int {
	return slices.IndexFunc(s.subscribed(), func(sub *subscription) bool { return sub.belongsTo(c) && sub.page == page })
}

func (s *Sim) subscribe(c *call) *reply {
	var in struct {
		Webhook string `json:"webhook"`
	}
	page, refusal := s.subscriptionPage(c)
	if refusal = firstRefusal(refusal, c.decode(&in)); refusal != nil {
		return refusal
	}
	if !loopbackURL(in.Webhook) {
		return badRequest("INVALID_VALUE_FOR_FIELD", "linkedin-sim calls only loopback webhooks, not %q", in.Webhook)
	}
	var err error
	secret, code := c.token.app.ClientSecret, s.uuid()
	s.unlocked(func() { err = challenge(s.closing, in.Webhook, secret, code) })
	if err != nil {
		return badRequest("INVALID_VALUE_FOR_FIELD", "The webhook did not pass the challenge: %v", err)
	}
	sub := &subscription{c.token.grant, page, in.Webhook, cmp.Or(c.token.refreshEnd, c.token.expires)}
	if i := s.subscriptionIndex(c, page); i >= 0 {
		s.subscriptions[i] = sub
	} else {
		s.subscriptions = append(s.subscriptions, sub)
	}
	return noContent()
}

func (s *Sim) keyedSubscription(c *call) (int, *reply) {
	page, refusal := s.subscriptionPage(c)
	i := s.subscriptionIndex(c, page)
	if refusal == nil && i < 0 {
		refusal = notFound()
	}
	return i, refusal
}

func (s *Sim) getSubscription(c *call) *reply {
	i, refusal := s.keyedSubscription(c)
	if refusal != nil {
		return refusal
	}
	return ok(s.subscriptions[i].render())
}

func (s *Sim) unsubscribe(c *call) *reply {
	i, refusal := s.keyedSubscription(c)
	if refusal != nil {
		return refusal
	}
	s.subscriptions = slices.Delete(s.subscriptions, i, i+1)
	return noContent()
}

func (s *Sim) findSubscriptions(c *call) *reply {
	if refusal := oneOf("eventType", c.param("eventType"), socialEvents); refusal != nil {
		return refusal
	}
	own := slices.DeleteFunc(slices.Clone(s.subscribed()), func(sub *subscription) bool { return !sub.belongsTo(c) })
	return paged(c, slices.Values(own), 0, (*subscription).render)
}
