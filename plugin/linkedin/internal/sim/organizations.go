package sim

import (
	"slices"
	"strconv"
)

func (s *Sim) findRoles(c *call) *reply {
	role, state := c.param("role"), c.param("state")
	if role != "" && !slices.Contains(allRoles, role) {
		return invalid("role", role)
	}
	if state != "" && !slices.Contains(roleStates, state) {
		return invalid("state", state)
	}
	roles := slices.DeleteFunc(slices.Clone(s.roles), func(r Role) bool {
		return r.Member != c.token.member || !matches(role, r.Role) || !matches(state, r.State)
	})
	start, _ := strconv.Atoi(c.param("start")) // paged refuses a bad one
	return paged(c, slices.Values(roles), restOfPage(s.settings.RolePageSizes, start), func(r Role) object {
		return object{"roleAssignee": personPrefix + r.Member, "organization": s.orgs[r.Page].URN(), "role": r.Role, "state": r.State}
	})
}

// restOfPage counts from start to the end of its page, or gives 0 past the last of sizes.
func restOfPage(sizes []int, start int) int {
	for _, size := range sizes {
		if start < size {
			return size - start
		}
		start -= size
	}
	return 0
}

func renderPage(p *Page) object {
	return object{
		"id": p.ID, "localizedName": p.Name, "vanityName": p.VanityName,
		"name": object{"localized": object{"en_US": p.Name}, "preferredLocale": object{"country": "US", "language": "en"}},
	}
}

// administers refuses a member who is not the page's administrator.
func (s *Sim) administers(c *call, pageURN string) *reply {
	if !s.hasRole(c.token.member, pageURN, administrator) {
		return forbidden("Viewer does not have the ADMINISTRATOR role on " + pageURN)
	}
	return nil
}

// getPage is for administrators; lookUpPage is for anyone.
func (s *Sim) getPage(c *call) *reply {
	if urn := orgPrefix + c.keys[0].text; s.page(urn) != nil {
		if refusal := s.administers(c, urn); refusal != nil {
			return refusal
		}
	}
	return s.lookUpPage(c)
}

func (s *Sim) lookUpPage(c *call) *reply {
	id, err := strconv.ParseInt(c.keys[0].text, 10, 64)
	if err != nil {
		return illegal("The key of an organization is its number, not %q", c.keys[0].text)
	}
	if p := s.orgs[id]; p != nil {
		return ok(renderPage(p))
	}
	return notFound()
}

func (s *Sim) findPage(c *call) *reply {
	if c.param("vanityName") == "" {
		return missing("vanityName")
	}
	elements := []object{}
	for _, p := range s.orgs {
		if p.VanityName == c.param("vanityName") {
			elements = append(elements, renderPage(p))
		}
	}
	return collection(elements)
}

func (s *Sim) networkSize(c *call) *reply {
	if refusal := oneOf("edgeType", c.param("edgeType"), "COMPANY_FOLLOWED_BY_MEMBER"); refusal != nil {
		return refusal
	}
	if p := s.page(c.keys[0].text); p != nil {
		return ok(object{"firstDegreeSize": p.Followers})
	}
	return notFound()
}
