package console

import (
	"net/http"
	"time"

	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/host/internal/signin"
)

const finishPath = "/signin/finish"

func (s *server) identify(v *visit) (err error) {
	v.who, err = s.SignIn.Caller(v.ctx, s.cookies.get(v.r, sessionCookie))
	return err
}

// askToSignIn leaves a form where it is, so that reloading sends it again.
func (s *server) askToSignIn(v *visit) error {
	if v.r.Method == http.MethodPost {
		return problem.New(http.StatusUnauthorized,
			"you are not signed in, so nothing was done; sign in in another tab, then reload this page to send the form again")
	}
	next := v.r.URL.RequestURI()
	if next == "/" {
		next = ""
	}
	s.leave(v, address("/signin", nil, "next", next), "")
	return nil
}

func (s *server) signInPage(v *visit) error {
	if !v.form.Has("back") {
		v.form.Set("back", v.query.Get("next"))
	}
	return s.show(v, "signin", "Sign in", nil)
}

func (s *server) signIn(v *visit) error {
	if v.field("key") == "" {
		return s.begin(v, "", problem.Invalid("key", "paste an API key"))
	}
	session, err := s.SignIn.WithKey(v.ctx, v.field("key"), v.field("tenant"))
	return s.begin(v, session, err)
}

// openLink spends nothing: it moves the link's token into a cookie. A chat app
// that fetches the link for a preview keeps no cookies, and so leaves it usable.
func (s *server) openLink(v *visit) error {
	if v.r.Method == http.MethodHead || v.r.Header.Get("Sec-Purpose") != "" {
		return problem.Forbidden("open this link in a browser to sign in")
	}
	s.cookies.set(v.w, linkCookie, v.r.PathValue("token"), time.Minute)
	s.leave(v, finishPath, "")
	return nil
}

func (s *server) finishLink(v *visit) error {
	token := s.cookies.take(v, linkCookie)
	if token == "" {
		return s.begin(v, "", problem.New(http.StatusUnauthorized, "signing in needs cookies; allow them for this site, and open the link again"))
	}
	session, err := s.SignIn.WithLink(v.ctx, token)
	return s.begin(v, session, err)
}

// begin gives the browser a session in place of any that it had, or shows why
// there is none.
func (s *server) begin(v *visit, session string, err error) error {
	if err == nil {
		err = s.endSession(v)
	}
	if err != nil {
		s.refuse(v, err)
		return s.signInPage(v)
	}
	s.cookies.set(v.w, sessionCookie, session, signin.SessionLife)
	s.leave(v, localPath(v.form.Get("back"), "/"), "")
	return nil
}

func (s *server) endSession(v *visit) error {
	if session := s.cookies.get(v.r, sessionCookie); session != "" {
		return s.SignIn.End(v.ctx, session)
	}
	return nil
}

func (s *server) signOut(v *visit) error {
	if err := s.endSession(v); err != nil {
		return err
	}
	s.cookies.take(v, sessionCookie)
	s.leave(v, "/signin", "You are signed out.")
	return nil
}
