package cli

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/cli/display"
)

// A caption is an --alt or a --title.
type caption struct {
	text    string
	follows int // how many --media came before it
}

func (f *contentFlags) captionInto(list *[]caption) func(string) error {
	return func(text string) error {
		*list = append(*list, caption{text, len(f.media)})
		return nil
	}
}

// files returns the paths to attach. A lone empty one stands for none.
func (f *contentFlags) files() []string {
	if slices.Equal(f.media, []string{""}) {
		return nil
	}
	return f.media
}

// applyMedia returns the attachments with their captions, and no ids for new files.
func (f *contentFlags) applyMedia(old []api.Attachment) ([]api.Attachment, error) {
	media := slices.Clone(old)
	if len(f.media) > 0 {
		media = make([]api.Attachment, len(f.files()))
	}
	if err := checkPairing("alt", f.alts, len(media)); err != nil {
		return nil, err
	}
	if err := checkPairing("title", f.titles, len(media)); err != nil {
		return nil, err
	}
	for i, alt := range f.alts {
		media[i].Alt = alt.text
	}
	for i, title := range f.titles {
		media[i].Title = title.text
	}
	return media, nil
}

// checkPairing refuses captions that pairing in order could give to the wrong file.
func checkPairing(flag string, captions []caption, files int) error {
	if len(captions) > files {
		return badInputf("there are %d --%s for %s: each needs its --media", len(captions), flag, display.Count(files, "file"))
	}
	for i, c := range captions {
		if len(captions) < files && c.follows > i+1 {
			return badInputf(`it is unclear which file --%s %q is for: give one for each --media, and --%s "" for none`, flag, c.text, flag)
		}
	}
	return nil
}

// uploads are the files that a command has sent to the host.
type uploads struct {
	r      *run
	unused map[string]bool // by id
}

func (r *run) newUploads() *uploads { return &uploads{r, map[string]bool{}} }

func (u *uploads) file(ctx context.Context, path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", badInputf("cannot attach a file: %w", err)
	}
	defer f.Close()
	info, err := f.Stat()
	switch {
	case err != nil:
		return "", err
	case info.IsDir():
		return "", badInputf("cannot attach %s: it is a folder", path)
	case !info.Mode().IsRegular():
		return u.send(ctx, path, f, -1)
	}
	return u.send(ctx, path, f, info.Size())
}

func (u *uploads) send(ctx context.Context, name string, content io.Reader, size int64) (string, error) {
	counted := &countingReader{r: content}
	var (
		media api.Media
		done  = make(chan error, 1)
	)
	go func() {
		var err error
		media, err = u.r.client.UploadMedia(ctx, counted, size)
		done <- err
	}()
	defer u.r.notes.EndProgress()
	for redraw := time.Tick(100 * time.Millisecond); ; {
		select {
		case <-redraw:
			u.r.notes.Progress("uploading "+filepath.Base(name), counted.n.Load(), size)
		case err := <-done:
			if err != nil {
				return "", fmt.Errorf("%s: %w", name, err)
			}
			u.unused[media.ID] = true
			return media.ID, nil
		}
	}
}

// keep spares the files that c uses from discard.
func (u *uploads) keep(c api.Content) {
	delete(u.unused, orZero(c.Link).Thumbnail)
	for _, attachment := range c.Media {
		delete(u.unused, attachment.ID)
	}
}

// discard deletes the files that were not kept, even after an interrupt. It is
// safe where a post's fate is unknown, as the host refuses to delete a file in use.
func (u *uploads) discard(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Minute)
	defer cancel()
	for id := range u.unused {
		if err := u.r.client.DeleteMedia(ctx, id); unreachable(err) || ctx.Err() != nil {
			break // In time, the host removes unused files by itself.
		}
	}
}

type countingReader struct {
	r io.Reader
	n atomic.Int64
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.n.Add(int64(n))
	return n, err
}
