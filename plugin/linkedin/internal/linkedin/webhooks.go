package linkedin

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/postern/postern/connector"
	"github.com/postern/postern/plugin/linkedin/internal/restli"
)

const (
	optionApplicationID = "application_id"
	// keepActivity is how long LinkedIn's terms let other members' activity be stored.
	keepActivity = 48 * time.Hour
)

var (
	uuidPattern   = regexp.MustCompile(`^[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}$`)
	numberPattern = regexp.MustCompile(`^\d+$`)
	actionPattern = regexp.MustCompile(`^\w{1,64}$`)
)

// Subscribe asks for a page's likes, comments, shares and mentions.
func (c *Connector) Subscribe(ctx context.Context, req connector.SubscribeRequest) (connector.SubscribeResult, error) {
	path, err := subscription(req)
	if err == nil {
		_, err = c.client(req.Session).do(ctx, rest, restli.Request{Method: restli.Update, Path: path, Body: marshal(object{"webhook": req.URL})})
	}
	if isClass(err, connector.ClassInvalid) && path != nil && !strings.HasPrefix(req.URL, "https://") {
		refine(connector.Classify(err), connector.ClassInvalid, "LinkedIn delivers only over HTTPS, so set public_url to an https:// address")
	}
	return connector.SubscribeResult{}, err
}

// Unsubscribe ends a subscription. One that is already gone is a success.
func (c *Connector) Unsubscribe(ctx context.Context, req connector.SubscribeRequest) (connector.SubscribeResult, error) {
	path, err := subscription(req)
	if err == nil {
		_, err = c.client(req.Session).do(ctx, rest, restli.Request{Method: restli.Delete, Path: path})
	}
	if isClass(err, connector.ClassNotFound) {
		err = nil
	}
	return connector.SubscribeResult{}, err
}

func subscription(req connector.SubscribeRequest) (path []restli.Value, err error) {
	const appPrefix = "urn:li:developerApplication:"
	app := strings.TrimPrefix(req.Session.App.Options[optionApplicationID], appPrefix)
	switch {
	case !isPage(req.Account):
		return nil, connector.Errorf(connector.ClassUnsupported, "LinkedIn has webhooks only for pages; name one, such as urn:li:organization:42")
	case !holds(req.Session, scopePageAdmin):
		return nil, connector.Errorf(connector.ClassUnsupported, "%s", lacks(scopePageAdmin))
	case !numberPattern.MatchString(app):
		return nil, connector.Errorf(connector.ClassInvalid,
			"set the app's option %s to the number in its address in LinkedIn's developer portal, which is not its client id", optionApplicationID)
	}
	return []restli.Value{restli.String("eventSubscriptions"), restli.Record{
		restli.Pair("developerApplication", appPrefix+app),
		restli.Pair("user", req.Session.Account),
		restli.Pair("entity", req.Account),
		restli.Pair("eventType", "ORGANIZATION_SOCIAL_ACTION_NOTIFICATIONS"),
	}}, nil
}

// Receive answers LinkedIn's challenge, or reads a signed delivery.
func (c *Connector) Receive(_ context.Context, req connector.ReceiveRequest) (connector.ReceiveResult, error) {
	secret := req.App.ClientSecret
	switch {
	case secret == "":
		return connector.ReceiveResult{}, connector.Errorf(connector.ClassAuth, "the app has no client secret to check a signature with")
	case req.Method == http.MethodGet:
		return answerChallenge(secret, req.Query.Get("challengeCode"))
	case req.Method != http.MethodPost:
		return connector.ReceiveResult{}, connector.Errorf(connector.ClassInvalid, "LinkedIn's webhooks are GET or POST")
	}
	signature, err := hex.DecodeString(req.Header.Get("X-Li-Signature"))
	if err != nil || !hmac.Equal(signature, sign(secret, append([]byte("hmacsha256="), req.Body...))) {
		return connector.ReceiveResult{}, connector.Errorf(connector.ClassAuth, "X-LI-Signature is missing, or was not made with this app's client secret")
	}
	var delivery struct {
		Notifications []notification `json:"notifications"`
	}
	// A field of an unexpected type must not cost the whole delivery, so an error
	// counts only if nothing could be read.
	if err := json.Unmarshal(req.Body, &delivery); err != nil && len(delivery.Notifications) == 0 {
		return connector.ReceiveResult{}, connector.Errorf(connector.ClassInvalid, "the body is not a list of LinkedIn's notifications: %v", err)
	}
	var result connector.ReceiveResult
	for _, n := range delivery.Notifications {
		result.Notifications = append(result.Notifications, n.convert())
	}
	return result, nil
}

// answerChallenge signs only a UUID. Deliveries are signed with the same key,
// so signing any other text would let anyone forge one.
func answerChallenge(secret, code string) (connector.ReceiveResult, error) {
	if !uuidPattern.MatchString(code) {
		return connector.ReceiveResult{}, connector.Errorf(connector.ClassInvalid, "challengeCode must be a UUID")
	}
	return connector.ReceiveResult{
		ContentType: "application/json",
		Body:        marshal(object{"challengeCode": code, "challengeResponse": hex.EncodeToString(sign(secret, []byte(code)))}),
	}, nil
}

func sign(secret string, message []byte) []byte {
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write(message)
	return mac.Sum(nil)
}

// notification is LinkedIn's form. The decorated fields can be missing.
type notification struct {
	ID       scalar `json:"notificationId"`
	Action   string `json:"action"`
	At       scalar `json:"lastModifiedAt"`
	Page     string `json:"organizationalEntity"`
	Source   string `json:"sourcePost"` // an activity, not the URN that a create returns
	Activity string `json:"generatedActivity"`
	Post     struct {
		Entity string `json:"entity"`
	} `json:"decoratedSourcePost"`
	Generated struct {
		Comment activity `json:"comment"`
		Share   activity `json:"share"`
	} `json:"decoratedGeneratedActivity"`
}

type activity struct {
	Owner string `json:"owner"`
	Text  string `json:"text"`
}

// notificationData has no profile data, which may be kept for less time still.
type notificationData struct {
	ID       string `json:"notification_id,omitempty"`
	Action   string `json:"action"`
	Source   string `json:"source_post,omitempty"`
	Activity string `json:"activity,omitempty"`
	Actor    string `json:"actor,omitempty"`
	Text     string `json:"text,omitempty"`
}

func (n notification) convert() connector.Notification {
	done := cmp.Or(n.Generated.Comment, n.Generated.Share)
	out := connector.Notification{
		ID:       string(n.ID),
		Type:     "unknown",
		Account:  n.Page,
		RemoteID: cmp.Or(postIn(n.Post.Entity).ID, postIn(n.Source).ID),
		Data:     marshal(notificationData{ID: string(n.ID), Action: n.Action, Source: n.Source, Activity: n.Activity, Actor: done.Owner, Text: done.Text}),
		KeepFor:  keepActivity,
	}
	if out.ID == "" { // a redelivery has the same content
		sum := sha256.Sum256(marshal(n))
		out.ID = hex.EncodeToString(sum[:16])
	}
	if actionPattern.MatchString(n.Action) {
		out.Type = strings.ToLower(n.Action)
	}
	if ms := n.At.int(); ms > 0 {
		out.At = time.UnixMilli(ms).UTC()
	}
	return out
}
