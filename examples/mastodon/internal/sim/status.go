package sim

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/examples/mastodon/internal/count"
)

const (
	maxCharacters = 500
	maxMedia      = 4
	keyLife       = time.Hour
)

// Status is a post. It has the source text in place of Mastodon's HTML.
type Status struct {
	ID          string  `json:"id"`
	URL         string  `json:"url"`
	Text        string  `json:"text"`
	Visibility  string  `json:"visibility"`
	SpoilerText string  `json:"spoiler_text"`
	Sensitive   bool    `json:"sensitive"`
	Language    string  `json:"language"`
	Media       []Media `json:"media_attachments"`
}

// remembered is the status that an Idempotency-Key made.
type remembered struct {
	id    string
	until time.Time
}

// Fault makes one request to create a status fail.
type Fault struct {
	// Status is the HTTP status to answer with. Zero drops the connection.
	Status int `json:"status"`
	// AfterCommit creates the status first.
	AfterCommit bool `json:"after_commit"`
}

func (f Fault) strike(w http.ResponseWriter) {
	if f.Status == 0 {
		panic(http.ErrAbortHandler)
	}
	refuse(w, f.Status, http.StatusText(f.Status))
}

func (s *Server) addFault(w http.ResponseWriter, r *http.Request) {
	var f Fault
	if err := decode(r, &f); err != nil || f.Status != 0 && (f.Status < 400 || f.Status > 599) {
		refuse(w, http.StatusBadRequest, `want {"status": 400 to 599, or 0 to drop the connection, "after_commit": true or false}`)
		return
	}
	s.faults = append(s.faults, f)
	w.WriteHeader(http.StatusNoContent)
}

func (s *Server) create(w http.ResponseWriter, r *http.Request) {
	var fault *Fault
	if len(s.faults) > 0 {
		fault, s.faults = &s.faults[0], s.faults[1:]
		if !fault.AfterCommit {
			fault.strike(w)
			return
		}
	}

	// Only the key counts: the body of a repeat is not even read.
	key := r.Header.Get("Idempotency-Key")
	earlier := s.keys[key]
	if key == "" || !s.now().Before(earlier.until) {
		status, err := s.build(r)
		if err != nil {
			refuse(w, http.StatusUnprocessableEntity, "Validation failed: "+err.Error())
			return
		}
		s.statuses = append(s.statuses, status)
		earlier = remembered{id: status.ID, until: s.now().Add(keyLife)}
		s.keys[key] = earlier
	}

	if i := s.index(earlier.id); fault != nil {
		fault.strike(w)
	} else if i < 0 {
		refuse(w, http.StatusNotFound, "Record not found")
	} else {
		reply(w, http.StatusOK, s.statuses[i])
	}
}

// build validates a new status, and takes its media out of circulation.
func (s *Server) build(r *http.Request) (Status, error) {
	var in struct {
		Status      string   `json:"status"`
		Visibility  string   `json:"visibility"`
		MediaIDs    []string `json:"media_ids"`
		SpoilerText string   `json:"spoiler_text"`
		Sensitive   bool     `json:"sensitive"`
		Language    string   `json:"language"`
	}
	switch err := decode(r, &in); {
	case err != nil:
		return Status{}, err
	case r.Header.Get("Content-Type") != "application/json":
		return Status{}, errors.New("the body is not marked as JSON")
	case strings.TrimSpace(in.Status) == "" && len(in.MediaIDs) == 0:
		return Status{}, errors.New("text can't be blank")
	case count.Length(in.SpoilerText, in.Status) > maxCharacters:
		return Status{}, errors.New("text character limit of 500 exceeded")
	case !slices.Contains([]string{"", "public", "unlisted", "private", "direct"}, in.Visibility):
		return Status{}, errors.New("visibility is not included in the list")
	case len(in.MediaIDs) > maxMedia:
		return Status{}, errors.New("cannot attach more than 4 files")
	}

	media := []Media{}
	for _, id := range in.MediaIDs {
		a := s.unattached(id)
		if a == nil {
			return Status{}, errors.New("media " + id + " not found or already attached to another post")
		}
		if a.URL == nil {
			return Status{}, errors.New("cannot attach files that have not finished processing")
		}
		media = append(media, a.Media)
	}
	for _, id := range in.MediaIDs {
		delete(s.media, id)
	}
	id := s.newID()
	return Status{
		ID: id, URL: "http://" + r.Host + "/@" + Username + "/" + id,
		Text: in.Status, Visibility: cmp.Or(in.Visibility, "public"), Media: media,
		SpoilerText: in.SpoilerText, Sensitive: in.Sensitive || in.SpoilerText != "", Language: in.Language,
	}, nil
}

func (s *Server) index(id string) int {
	return slices.IndexFunc(s.statuses, func(status Status) bool { return status.ID == id })
}

func (s *Server) delete(w http.ResponseWriter, r *http.Request) {
	i := s.index(r.PathValue("id"))
	if i < 0 {
		refuse(w, http.StatusNotFound, "Record not found")
		return
	}
	reply(w, http.StatusOK, s.statuses[i])
	s.statuses = slices.Delete(s.statuses, i, i+1)
}

func (s *Server) list(w http.ResponseWriter, _ *http.Request) {
	reply(w, http.StatusOK, append([]Status{}, s.statuses...))
}
