package httpapi

import (
	"html/template"
	"net/http"
	"net/url"
	"strings"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/problem"
)

var callbackPage = template.Must(template.New("").Parse(`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>{{.Title}} · Postern</title>
<body style="font: 1.1rem/1.5 system-ui, sans-serif; max-width: 34rem; margin: 20vh auto; padding: 0 1rem">
<h1>{{.Title}}</h1>
<p>{{.Text}}</p>
</body>
</html>
`))

// callback tells the person how connecting went, or sends them back to where
// they began.
func (s *server) callback(w http.ResponseWriter, r *http.Request) error {
	// The URL holds a code, so it goes to no cache and no other site.
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Referrer-Policy", "no-referrer")
	outcome, err := s.Connections.Callback(r.Context(), r.URL.Query())
	if err == nil && outcome.ReturnTo != "" {
		target, err := url.Parse(outcome.ReturnTo)
		if err != nil {
			return err
		}
		added := url.Values{"authorization": {outcome.ID}, "state": {string(outcome.State)}}
		target.RawQuery = strings.TrimPrefix(target.RawQuery+"&"+added.Encode(), "&")
		http.Redirect(w, r, target.String(), http.StatusSeeOther)
		return nil
	}

	status, page := http.StatusOK, struct{ Title, Text string }{"Connected", outcome.Name + " is connected. You can close this tab."}
	if err == nil && outcome.State != api.AuthorizationDone {
		err = problem.New(http.StatusBadRequest, "%s", outcome.Error)
	}
	if err != nil {
		p := s.explain(w, r, err)
		status, page.Title, page.Text = p.Status, "Not connected", p.Detail
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'")
	w.WriteHeader(status)
	_ = callbackPage.Execute(w, page) // It fails only if the browser has gone.
	return nil
}
