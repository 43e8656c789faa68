// Package console serves the pages on which people approve, plan and repair. It
// holds no rule of its own: a page asks the same services as the API does, and
// a form's refusal is theirs. Everything works without script.
package console

import (
	"errors"
	"net/http"
	"net/url"
	"time"

	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/core"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/host/internal/signin"
)

const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

// formLimit bounds a form's fields, in bytes. Its files are streamed.
const formLimit = 1 << 20

// platformPatience is how long a page waits for something that it can do without.
const platformPatience = 3 * time.Second

type server struct {
	*core.Core
	mux     *http.ServeMux
	origins *http.CrossOriginProtection
	cookies cookies
}

// handler answers a visit. An error that it returns is shown as a page.
type handler func(*visit) error

// New returns the console, which answers 404 for any path that it does not know.
func New(c *core.Core) http.Handler {
	s := &server{Core: c, mux: http.NewServeMux(), origins: http.NewCrossOriginProtection()}
	if public, err := url.Parse(c.Config.PublicURL); err == nil {
		s.cookies.secure = public.Scheme == "https"
		// Behind a proxy, Host may not be what the browser asked for. A URL that
		// names no origin adds no trust.
		_ = s.origins.AddTrustedOrigin(public.Scheme + "://" + public.Host)
	}
	s.routes()
	return s.mux
}

func (s *server) routes() {
	s.open("/", s.notFound)
	s.open("GET /static/{name}", s.static)
	s.open("GET /signin", s.signInPage)
	s.open("POST /signin", s.signIn)
	s.open("GET "+signin.LinkPath+"{token}", s.openLink)
	s.open("GET "+finishPath, s.finishLink)
	s.open("POST /signout", s.signOut)

	s.handle("GET /{$}", access.Read, s.today)
	s.handle("POST /zone", access.Read, s.act(s.chooseZone, "/", s.today))
	s.handle("GET /calendar", access.Read, s.calendar)
	s.handle("GET /media/{id}", access.Read, s.file)

	s.handle("GET /compose", access.CreatePost, s.newPost)
	s.handle("POST /compose", access.CreatePost, s.submitPost)
	s.handle("GET /posts", access.Read, s.postList)
	s.handle("GET /posts/{id}", access.Read, s.post)
	s.handle("GET /posts/{id}/edit", access.EditPost, s.editPost)
	s.handle("POST /posts/{id}/edit", access.EditPost, s.savePost)
	s.handle("POST /posts/{id}/approve", access.ApprovePost, s.act(s.approve, "/", s.post))
	s.handle("POST /posts/{id}/reject", access.RejectPost, s.act(s.reject, "/", s.post))
	s.handle("POST /posts/{id}/cancel", access.CancelPost, s.act(s.cancel, "/", s.post))
	s.handle("POST /posts/{id}/delete", access.DeletePost, s.act(s.delete, "/", s.post))
	s.handle("POST /posts/{id}/resolve", access.ResolvePost, s.act(s.resolve, "/", s.post))

	s.handle("GET /connections", access.Read, s.connections)
	s.handle("GET "+returnPath, access.Read, s.act(s.returned, "/connections", s.connections))
	s.handle("POST /connections", access.Connect, s.connect)
	s.handle("POST /connections/{id}/check", access.CheckConnection, s.act(s.check, "/connections", s.connections))
	s.handle("POST /connections/{id}/approval", access.EditConnection, s.act(s.requireApproval, "/connections", s.connections))
	s.handle("POST /connections/{id}/remove", access.Disconnect, s.act(s.disconnect, "/connections", s.connections))
	s.handle("POST /apps", access.CreateApp, s.act(s.addApp, "/connections", s.connections))
	s.handle("POST /apps/{id}/secret", access.EditApp, s.act(s.changeSecret, "/connections", s.connections))
	s.handle("POST /apps/{id}/remove", access.RemoveApp, s.act(s.removeApp, "/connections", s.connections))

	s.handle("GET /dead-letters", access.Read, s.letters)
	s.handle("POST /dead-letters/replay", access.ReplayLetter, s.act(s.replay, "/dead-letters", s.letters))
	s.handle("POST /dead-letters/discard", access.DiscardLetter, s.act(s.discard, "/dead-letters", s.letters))

	s.handle("GET /schedules", access.Read, s.schedules)
	s.handle("POST /schedules", access.CreateSchedule, s.act(s.addSchedule, "/schedules", s.schedules))
	s.handle("POST /schedules/{id}/edit", access.EditSchedule, s.act(s.editSchedule, "/schedules", s.schedules))
	s.handle("POST /schedules/{id}/pause", access.EditSchedule, s.act(s.pauseSchedule, "/schedules", s.schedules))
	s.handle("POST /schedules/{id}/remove", access.RemoveSchedule, s.act(s.removeSchedule, "/schedules", s.schedules))
}

// open adds a route that anyone may visit, though not from another site's form.
func (s *server) open(pattern string, serve handler) {
	s.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", policy)
		h.Set("Cache-Control", "no-store")
		h.Set("Referrer-Policy", "same-origin")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		h.Set("X-Content-Type-Options", "nosniff")
		v := s.newVisit(w, r)
		err := s.admit(v)
		if err == nil {
			err = serve(v)
		}
		if err != nil {
			s.fail(v, err)
		}
	})
}

// admit refuses a form from another site, and reads any other that has no files.
func (s *server) admit(v *visit) error {
	if s.origins.Check(v.r) != nil {
		return problem.Forbidden("the request came from another site, so nothing was done")
	}
	if v.r.Method != http.MethodPost || v.hasFiles() {
		return nil
	}
	// Where deadlines are not supported, the read simply has none.
	control := http.NewResponseController(v.w)
	_ = control.SetReadDeadline(time.Now().Add(30 * time.Second))
	v.r.Body = http.MaxBytesReader(v.w, v.r.Body, formLimit)
	err := v.r.ParseForm()
	if _, tooLong := errors.AsType[*http.MaxBytesError](err); tooLong {
		return errFormTooLong
	}
	if err != nil {
		return errFormBroken
	}
	_ = control.SetReadDeadline(time.Time{})
	v.form = v.r.PostForm
	return nil
}

var (
	errFormTooLong = problem.New(http.StatusRequestEntityTooLarge, "the form's text is over the limit of %d bytes", formLimit)
	errFormBroken  = problem.New(http.StatusBadRequest, "the form was cut off or cannot be read; go back and send it again")
)

// handle adds a route for those who are signed in and may do an action.
func (s *server) handle(pattern string, action access.Action, serve handler) {
	s.open(pattern, func(v *visit) error {
		err := s.identify(v)
		if problem.Status(err) == http.StatusUnauthorized {
			return s.askToSignIn(v)
		}
		if err == nil {
			err = v.who.May(action)
		}
		if err != nil {
			return err
		}
		return serve(v)
	})
}

// act makes the handler of a form. If do succeeds, the visitor goes back to
// where the form was, or else home, and reads what do returned. If it is
// refused, page shows why, with what was typed.
func (s *server) act(do func(*visit) (notice string, err error), home string, page handler) handler {
	return func(v *visit) error {
		notice, err := do(v)
		if err != nil {
			v.notice = notice
			s.refuse(v, err)
			return page(v)
		}
		s.leave(v, localPath(v.form.Get("back"), home), notice)
		return nil
	}
}

func (s *server) notFound(v *visit) error {
	_ = s.identify(v) // It decides only whether the page has its navigation.
	return problem.New(http.StatusNotFound, "there is no page at this address")
}
