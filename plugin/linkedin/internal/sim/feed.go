package sim

import (
	"html/template"
	"net/http"
)

const feedLength = 100

const pageHead = `<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width,initial-scale=1"><title>LinkedIn simulator</title>
<style>
body{font:16px/1.45 system-ui,sans-serif;color:#1b1b1b;background:#f3f2ef;max-width:36rem;margin:2rem auto;padding:0 1rem}
article{background:#fff;border:1px solid #ddd;border-radius:8px;padding:1rem;margin:1rem 0}
h1{font-size:1.25rem}p{white-space:pre-wrap;overflow-wrap:anywhere}img{max-width:100%}small{color:#595959}
aside{border-left:3px solid #ccc;padding-left:.75rem;margin:.75rem 0}button,select{font:inherit;padding:.3rem .8rem}
</style><small>LinkedIn simulator. Nothing here reaches LinkedIn.</small>`

var feedPage = template.Must(template.New("").Parse(pageHead + `
{{define "media"}}{{if eq .Kind "image"}}<img src="/feed/media/{{.URN}}" alt="{{.Alt}}">
{{else}}<aside>{{.Kind}}: {{.Title}} <small>{{.Size}} bytes</small></aside>{{end}}{{end}}
<h1>Feed</h1>
{{range .}}<article><b>{{.Name}}</b>
<small><a href="/feed/update/{{.URN}}/">{{.CreatedAt.Format "2 Jan 2006 15:04:05 UTC"}}</a> · {{.Visibility}}{{if .Edited}} · edited{{end}}</small>
<p dir="auto">{{.Text}}</p>
{{range .Media}}{{template "media" .}}{{end}}
{{with .Link}}<aside>{{with .Thumbnail}}{{template "media" .}}{{end}}<a href="{{.URL}}" rel="noreferrer">{{or .Title .URL}}</a><p>{{.Description}}</p></aside>{{end}}
{{with .Poll}}<aside>{{.Question}}<ul>{{range .Options}}<li>{{.}}</li>{{end}}</ul></aside>{{end}}
{{with .ReshareOf}}<aside>Reshare of <a href="/feed/update/{{.}}/">{{.}}</a></aside>{{end}}
{{range .Comments}}<aside><small>{{.Actor}}</small><p dir="auto">{{.Text}}</p></aside>{{end}}
</article>{{else}}<p>No posts yet.</p>{{end}}`))

type feedItem struct {
	Post
	Name string
}

// feed shows the newest posts, or the one that the path names.
func (s *Sim) feed(r *http.Request) *reply {
	defer s.lock()()
	posts := s.posts
	if urn := r.PathValue("urn"); urn != "" {
		p := s.live(urn)
		if p == nil {
			return htmlReply(http.StatusNotFound, refusalPage, "This post does not exist, or was deleted.")
		}
		posts = []*post{p}
	}
	var items []feedItem
	for p := range listed(posts, s.now()) {
		if p.feed != "NONE" {
			items = append(items, feedItem{p.Post, s.nameOf(p.Author)})
		}
		if len(items) == feedLength {
			break
		}
	}
	return htmlReply(http.StatusOK, feedPage, items)
}

func (s *Sim) feedImage(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	a := s.assets[r.PathValue("urn")]
	shown := a != nil && a.kind == kindImage && s.statusOf(a) == available
	s.mu.Unlock()
	if !shown {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("X-Content-Type-Options", "nosniff")
	http.ServeFile(w, r, a.file.path)
}
