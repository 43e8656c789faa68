package webhooks

import (
	"encoding/json"
	"strings"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/events"
)

// slackMessage turns off all that Slack would make of a person's text.
type slackMessage struct {
	Text        string `json:"text"`
	Markdown    bool   `json:"mrkdwn"`
	UnfurlLinks bool   `json:"unfurl_links"`
	UnfurlMedia bool   `json:"unfurl_media"`
}

// Slack reads <!channel> and <url|label> even where markdown is off.
var slackEscapes = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")

func render(format string, e api.Event) ([]byte, error) {
	if format != formatSlack {
		return json.Marshal(e)
	}
	var data events.Summary
	if err := json.Unmarshal(e.Data, &data); err != nil {
		return nil, err
	}
	line := strings.Join(strings.Fields(data.Summary), " ")
	return json.Marshal(slackMessage{Text: slackEscapes.Replace(line)})
}
