package sim

import (
	"cmp"
	"fmt"
	"strings"
)

// Engagement is what readers did with a post. Comments and reactions made
// through the API count on top of it.
type Engagement struct {
	Impressions int `json:"impressions"`
	Reached     int `json:"reached"`
	Clicks      int `json:"clicks"`
	Reactions   int `json:"reactions"`
	Comments    int `json:"comments"`
	Reshares    int `json:"reshares"`
}

// SetEngagement replaces a post's figures.
func (s *Sim) SetEngagement(urn string, e Engagement) error {
	defer s.lock()()
	p := s.byURN[urn]
	if p == nil {
		return fmt.Errorf("no post has the URN %q", urn)
	}
	p.engagement = e
	return nil
}

func total(posts ...*post) (sum Engagement) {
	for _, p := range posts {
		if p.Deleted {
			continue
		}
		sum.Impressions += p.engagement.Impressions
		sum.Reached += p.engagement.Reached
		sum.Clicks += p.engagement.Clicks
		sum.Reactions += p.engagement.Reactions + len(p.reactions)
		sum.Comments += p.engagement.Comments + len(p.Comments)
		sum.Reshares += p.engagement.Reshares
	}
	return sum
}

func renderStatistics(page string, e Engagement) object {
	rate := 0.0
	if e.Impressions > 0 {
		rate = float64(e.Clicks+e.Reactions+e.Comments+e.Reshares) / float64(e.Impressions)
	}
	return object{"organizationalEntity": page, "totalShareStatistics": object{
		"impressionCount": e.Impressions, "uniqueImpressionsCount": e.Reached, "clickCount": e.Clicks,
		"likeCount": e.Reactions, "commentCount": e.Comments, "shareCount": e.Reshares, "engagement": rate,
	}}
}

func (s *Sim) shareStatistics(c *call) *reply {
	page := c.param("organizationalEntity")
	if refusal := firstRefusal(required("organizationalEntity", page, maxQuery), s.administers(c, page)); refusal != nil {
		return refusal
	}
	if _, series := c.params["timeIntervals"]; series {
		return illegal("linkedin-sim keeps no time series")
	}
	elements, wholePage := []object{}, true
	for _, kind := range []string{"share", "ugcPost"} {
		urns, given := c.params[kind+"s"]
		if given && urns.list == nil {
			return illegal("Parameter '%ss' must be a List", kind)
		}
		wholePage = wholePage && !given
		for _, urn := range urns.texts() {
			if !strings.HasPrefix(urn, "urn:li:"+kind+":") {
				return badRequest("INVALID_URN_TYPE", "%ss value %s must be a %s URN", kind, urn, kind)
			}
			// A post with no activity is left out, not given zeros.
			if p := s.live(urn); p != nil && p.Author == page && total(p) != (Engagement{}) {
				element := renderStatistics(page, total(p))
				element[kind] = urn
				elements = append(elements, element)
			}
		}
	}
	if wholePage {
		elements = append(elements, renderStatistics(page, total(s.byAuthor[page]...)))
	}
	return collection(elements)
}

func (s *Sim) memberTotals(c *call) *reply {
	return memberMetric(c, object{}, total(s.byAuthor[personPrefix+c.token.member]...))
}

func (s *Sim) memberPostTotals(c *call) *reply {
	entity := c.params["entity"].record
	key, prefix := "share", "urn:li:share:"
	if _, isUGC := entity["ugc"]; isUGC {
		key, prefix = "ugc", "urn:li:ugcPost:"
	}
	urn := entity[key].text
	switch p := s.live(urn); {
	case len(entity) != 1 || !strings.HasPrefix(urn, prefix):
		return illegal("Parameter 'entity' must be (share:{share URN}) or (ugc:{ugcPost URN})")
	case p == nil:
		return notFound()
	case p.Author != personPrefix+c.token.member:
		return c.denied()
	default:
		return memberMetric(c, object{"targetEntity": object{key: urn}}, total(p))
	}
}

func memberMetric(c *call, element object, e Engagement) *reply {
	counts := map[string]int{
		"IMPRESSION": e.Impressions, "MEMBERS_REACHED": e.Reached, "REACTION": e.Reactions, "COMMENT": e.Comments, "RESHARE": e.Reshares,
	}
	if c.header.Get("Linkedin-Version") >= "202604" {
		counts["LINK_CLICKS"] = e.Clicks
		for _, name := range []string{"POST_SAVE", "POST_SEND", "PREMIUM_CTA_CLICKS", "FOLLOWER_GAINED_FROM_CONTENT", "PROFILE_VIEW_FROM_CONTENT"} {
			counts[name] = 0
		}
	}
	metric, aggregation := c.param("queryType"), cmp.Or(c.param("aggregation"), "TOTAL")
	count, known := counts[metric]
	if !known {
		return invalid("queryType", metric)
	}
	totalOnly := metric == "MEMBERS_REACHED" || metric == "LINK_CLICKS" || strings.HasSuffix(metric, "_FROM_CONTENT")
	if aggregation != "TOTAL" && (aggregation != "DAILY" || totalOnly) {
		return invalid("aggregation", aggregation)
	}
	element["count"] = count
	element["metricType"] = object{"com.linkedin.adsexternalapi.memberanalytics.v1.CreatorPostAnalyticsMetricTypeV1": metric}
	return collection([]object{element})
}
