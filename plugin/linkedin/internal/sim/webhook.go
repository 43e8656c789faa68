package sim

import (
	"bytes"
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"syscall"
	"time"
)

var notificationActions = []string{"LIKE", "COMMENT", "SHARE", "SHARE_MENTION", "ADMIN_COMMENT", "COMMENT_EDIT", "COMMENT_DELETE"}

// Notification is something that a reader did with a page's post.
type Notification struct {
	// ID is made up if zero. Sending one again is a redelivery.
	ID     int64  `json:"id"`
	Post   string `json:"post"`
	Action string `json:"action"` // COMMENT if empty
	Actor  string `json:"actor"`  // a stranger's URN if empty
	Text   string `json:"text"`
	// Undecorated leaves out the decorated fields, and with them the post's own URN.
	Undecorated bool `json:"undecorated"`
}

// Delivery is one attempt to hand a notification to one subscriber.
type Delivery struct {
	ID      int64  `json:"id"`
	Webhook string `json:"webhook"`
	Status  int    `json:"status"`
	Error   string `json:"error,omitempty"` // why there is no status
}

// Notify sends a signed notification, once, to each subscriber of the post's page.
func (s *Sim) Notify(n Notification) ([]Delivery, error) {
	defer s.lock()()
	p := s.byURN[n.Post]
	n.Action = cmp.Or(n.Action, "COMMENT")
	if p == nil || s.page(p.Author) == nil {
		return nil, fmt.Errorf("no page has a post with the URN %q", n.Post)
	}
	if !slices.Contains(notificationActions, n.Action) {
		return nil, fmt.Errorf("unknown action %q; use one of %v", n.Action, notificationActions)
	}
	n.ID = cmp.Or(n.ID, s.nextID())
	deliveries := []Delivery{}
	for _, sub := range slices.Clone(s.subscribed()) {
		if sub.page != p.Author {
			continue
		}
		body, err := json.Marshal(object{"type": socialEvents, "notifications": []object{n.render(p, sub.member, s.now())}})
		if err != nil {
			return nil, err
		}
		d, secret := Delivery{ID: n.ID, Webhook: sub.webhook}, sub.app.ClientSecret
		s.unlocked(func() { d.Status, err = deliver(s.closing, d.Webhook, secret, body) })
		if err != nil {
			d.Error = err.Error()
		}
		deliveries = append(deliveries, d)
	}
	return deliveries, nil
}

func (n Notification) render(p *post, subscriber string, now time.Time) object {
	out := object{
		"notificationId": n.ID, "action": n.Action, "lastModifiedAt": now.UnixMilli(),
		"organizationalEntity": p.Author, "subscriber": personPrefix + subscriber, "sourcePost": p.Activity,
	}
	isComment := strings.Contains(n.Action, "COMMENT")
	if isComment {
		out["generatedActivity"] = commentURN(strings.TrimPrefix(p.Activity, "urn:li:"), n.ID)
	}
	if n.Undecorated {
		return out
	}
	out["decoratedSourcePost"] = object{"entity": p.URN, "owner": p.Author, "text": p.Text, "mediaCategory": p.mediaCategory()}
	if isComment {
		out["decoratedGeneratedActivity"] = object{"comment": object{
			"entity": commentURN(p.Activity, n.ID), "owner": cmp.Or(n.Actor, personPrefix+"Zz9"), "object": p.Activity, "text": n.Text,
		}}
	}
	return out
}

// hookClient uses no proxy, follows no redirect and checks the address that it
// really dials, so that no URL can lead it off this machine.
var hookClient = &http.Client{
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext:       (&net.Dialer{Control: onlyLoopback}).DialContext,
	},
}

func onlyLoopback(_, address string, _ syscall.RawConn) error {
	if host, _, err := net.SplitHostPort(address); err != nil || !IsLoopback(host) {
		return fmt.Errorf("%s is not a loopback address", address)
	}
	return nil
}

// hookTimeout is more than LinkedIn's 3 seconds, so that a busy machine fails no test.
const hookTimeout = 30 * time.Second

func sign(secret, message string) string {
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write([]byte(message))
	return hex.EncodeToString(mac.Sum(nil))
}

func challenge(ctx context.Context, webhook, secret, code string) error {
	ctx, cancel := context.WithTimeout(ctx, hookTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, webhook, nil)
	if err != nil {
		return err
	}
	req.URL.RawQuery = strings.TrimPrefix(req.URL.RawQuery+"&challengeCode="+code, "&")
	resp, err := hookClient.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if kind := resp.Header.Get("Content-Type"); resp.StatusCode != http.StatusOK || !strings.HasPrefix(kind, jsonType) {
		return fmt.Errorf("it answered %d with %q, not 200 with JSON", resp.StatusCode, kind)
	}
	var answer struct {
		Code     string `json:"challengeCode"`
		Response string `json:"challengeResponse"`
	}
	if err := json.NewDecoder(io.LimitReader(resp.Body, maxBody)).Decode(&answer); err != nil {
		return err
	}
	if answer.Code != code || answer.Response != sign(secret, code) {
		return errors.New("its challengeCode or challengeResponse is wrong")
	}
	return nil
}

func deliver(ctx context.Context, webhook, secret string, body []byte) (status int, err error) {
	ctx, cancel := context.WithTimeout(ctx, hookTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, webhook, bytes.NewReader(body))
	if err != nil {
		return 0, err
	}
	req.Header.Set("Content-Type", jsonType)
	req.Header.Set("X-LI-Signature", sign(secret, "hmacsha256="+string(body)))
	resp, err := hookClient.Do(req)
	if err != nil {
		return 0, err
	}
	return resp.StatusCode, resp.Body.Close()
}
