package sim

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"image/gif"
	"io"
	"net/http"
	"slices"
	"time"
	"unicode/utf8"
)

const (
	maxImageBytes  = 16<<20 - 1
	maxDescription = 1500
	// orphanLife is how long media lasts if no status uses it.
	orphanLife = 24 * time.Hour
)

// Media is an uploaded image.
type Media struct {
	ID string `json:"id"`
	// URL is nil while the image is being processed.
	URL         *string `json:"url"`
	Description string  `json:"description"`
	// SHA256 is of the bytes that arrived. Mastodon has no such field.
	SHA256 string `json:"sha256"`
}

type attachment struct {
	Media
	uploaded time.Time
	polls    int
	corrupt  bool
}

func (a *attachment) finish(r *http.Request) { a.URL = new("http://" + r.Host + "/media/" + a.ID) }

// upload finishes a still image at once. It leaves a GIF to be polled for, as
// Mastodon does with what it has to transcode.
func (s *Server) upload(w http.ResponseWriter, r *http.Request) {
	file, header, err := r.FormFile("file")
	if err != nil {
		refuse(w, http.StatusUnprocessableEntity, "Validation failed: File can't be blank")
		return
	}
	defer file.Close()
	data, err := io.ReadAll(file)
	kind, description := http.DetectContentType(data), r.FormValue("description")
	switch {
	case err != nil || len(data) > maxImageBytes:
		refuse(w, http.StatusUnprocessableEntity, "Validation failed: File must be less than 16 MB")
	case kind != header.Header.Get("Content-Type") || !slices.Contains([]string{"image/jpeg", "image/png", "image/gif", "image/webp"}, kind):
		refuse(w, http.StatusUnprocessableEntity, "Validation failed: File content type is invalid")
	case utf8.RuneCountInString(description) > maxDescription:
		refuse(w, http.StatusUnprocessableEntity, "Validation failed: Description is too long")
	default:
		sum := sha256.Sum256(data)
		a := &attachment{Media: Media{ID: s.newID(), Description: description, SHA256: hex.EncodeToString(sum[:])}, uploaded: s.now()}
		s.media[a.ID] = a
		if kind == "image/gif" {
			_, err := gif.DecodeConfig(bytes.NewReader(data))
			a.corrupt = err != nil
			reply(w, http.StatusAccepted, a.Media)
			return
		}
		a.finish(r)
		reply(w, http.StatusOK, a.Media)
	}
}

// poll finishes the processing at the second time of asking.
func (s *Server) poll(w http.ResponseWriter, r *http.Request) {
	a := s.unattached(r.PathValue("id"))
	switch {
	case a == nil:
		refuse(w, http.StatusNotFound, "Record not found")
	case a.URL == nil && a.polls == 0:
		a.polls++
		reply(w, http.StatusPartialContent, a.Media)
	case a.corrupt:
		refuse(w, http.StatusUnprocessableEntity, "Error processing thumbnail for uploaded media")
	default:
		a.finish(r)
		reply(w, http.StatusOK, a.Media)
	}
}

func (s *Server) unattached(id string) *attachment {
	if a := s.media[id]; a != nil && s.now().Sub(a.uploaded) < orphanLife {
		return a
	}
	return nil
}
